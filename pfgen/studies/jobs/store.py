"""The results of finished jobs, kept in the cache so that an interrupted study resumes."""

import functools
import hashlib
import importlib
import importlib.metadata
import json
import secrets
from pathlib import Path
from typing import Any

from pfgen.support.cache import cached
from pfgen.support.files import explain_os_errors

_PACKAGES = ("pfgen", "pfgen.golden", "pfgen.hdl", "pfgen.sim", "pfgen.synth")


def results_folder() -> Path:
    """One entry of the cache holds all the results of one version of the code."""
    return cached("studies", _code_digest(), lambda folder: None)


def load(folder: Path, key: str) -> Any | None:
    """None if the job has not finished, or its file was damaged."""
    try:
        return json.loads(_path(folder, key).read_bytes())
    except (OSError, ValueError):
        return None


def save(folder: Path, key: str, result: Any) -> None:
    path = _path(folder, key)
    temporary = path.with_suffix(f".{secrets.token_hex(6)}")
    with explain_os_errors(f"keep a result in {path.parent} (PFGEN_CACHE moves it)"):
        # Unlike an output, this is not worth a wait for the disk: a lost result is only run again.
        temporary.write_text(json.dumps(result))
        temporary.replace(path)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _path(folder: Path, key: str) -> Path:
    return folder / f"{digest(key)}.json"


@functools.cache
def _code_digest() -> str:
    """Results are not reused across a change to pfgen's source, which a version number would miss in a checkout."""
    folders = [Path(importlib.import_module(package).__path__[0]) for package in _PACKAGES]
    sources = [path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))]
    return digest(importlib.metadata.version("numpy"), *sources)[:16]
