"""Reads the files that a model's file parameters name."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.errors import PfgenError
from pfgen.language.declarations import FileParameter
from pfgen.support.files import explain_os_errors


@dataclass(frozen=True)
class FileSetting:
    contents: Any
    """What the reader returned, or the default."""
    path: Path | None = None
    """None for the default."""
    files: tuple[Path, ...] = ()
    digests: tuple[str, ...] = ()


def read_file_parameter(name: str, declaration: FileParameter, setting: object) -> FileSetting:
    if not callable(declaration._reader):
        raise PfgenError(f"{declaration.place}: Give pf.FileParameter a function that reads the file, then a default.")
    if setting is not None:
        if not isinstance(setting, str | os.PathLike) or not os.fspath(setting):
            raise PfgenError(f"The parameter {name} is a file, and cannot be {setting!r}. Write --set {name}=PATH.")
        return _read(name, declaration, Path(setting), is_default=False)
    default = declaration._default
    if default is None:
        raise PfgenError(f"The parameter {name} is a file, and has no default. Give one with --set {name}=PATH.")
    if isinstance(default, str | os.PathLike):
        return _read(name, declaration, declaration._folder / default, is_default=True)
    return FileSetting(default)


def _read(name: str, declaration: FileParameter, path: Path, *, is_default: bool) -> FileSetting:
    if "\0" in str(path):
        raise PfgenError(f"The parameter {name} is a file, and no file is called {str(path)!r}. Correct the path.")
    # A link stays as it is, so that a reader finds the file's neighbours where its user sees them.
    path = Path(os.path.expanduser(path)).absolute()
    path = Path(os.path.realpath(path.parent), path.name)
    user = f"the parameter {name}"
    own_digest = _digest(user, path)
    try:
        contents = declaration._reader(path)
    except PfgenError:
        raise
    except Exception as error:
        raise PfgenError(
            f"{declaration.place}: The reader of {name} cannot read {path}: {type(error).__name__}: {error}. "
            "Check that this is the kind of file that the model takes."
        ) from error
    # NumPy's archives have `files` too, which are names of arrays.
    named = [file.absolute() for file in getattr(contents, "files", ()) if isinstance(file, Path)]
    others = [file for file in dict.fromkeys(named) if file != path]
    digests = (own_digest, *(_digest(user, file) for file in others))
    return FileSetting(contents, None if is_default else path, (path, *others), digests)


def check_files(files: Sequence[Path], digests: Sequence[str]) -> None:
    """For whatever traces a model again, and must get the same one."""
    for file, digest in zip(files, digests, strict=True):
        if _digest("a parameter", file) != digest:
            raise PfgenError(f"{file} has changed since the design was made. Run again, and leave it be meanwhile.")


def _digest(user: str, path: Path) -> str:
    with explain_os_errors(f"read {path}, for {user}"):
        if path.exists() and not path.is_file():
            raise PfgenError(f"{path} is no ordinary file, which {user} needs. Give a file's path.")
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
