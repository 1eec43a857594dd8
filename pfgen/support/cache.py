"""Build products that commands share, such as compiled simulators."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

import filelock
import platformdirs

from pfgen.support.files import explain_os_errors

_COMPLETE = ".complete"


def cache_directory() -> Path:
    """`$PFGEN_CACHE`, or the user's cache directory. It may be deleted whenever pfgen is not running."""
    return Path(os.environ.get("PFGEN_CACHE") or platformdirs.user_cache_dir("pfgen")).expanduser().absolute()


def cached(kind: str, key: str, build: Callable[[Path], object]) -> Path:
    """The folder for `key`, which `build(folder)` fills the first time. Treat it as read-only afterwards.

    `key` is any text that holds all that the result depends on. A second command waits for the first. Entries are
    built in place, because tools record absolute paths; a failed one keeps its logs until the next attempt.
    """
    entry = cache_directory() / kind / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]
    if (entry / _COMPLETE).exists():
        return entry
    with explain_os_errors(f"build in the cache {entry.parent} (PFGEN_CACHE moves it)"):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(entry.with_suffix(".lock")):
            if not (entry / _COMPLETE).exists():
                if entry.exists():
                    shutil.rmtree(entry)
                entry.mkdir()
                build(entry)
                (entry / _COMPLETE).touch()
    return entry
