"""Writes outputs whole or not at all, and never over an input."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pfgen.errors import PfgenError

PathLike = str | os.PathLike[str]

MANIFEST = ".pfgen-files"
"""Lists the files that pfgen has written in an output folder: the only ones that it may replace."""

_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EACCES: "Check the permissions, or choose another path.",
    errno.EROFS: "Choose a path that can be written.",
}

_protected: set[str] = set()


def protect(paths: Iterable[PathLike]) -> None:
    """Count these files as inputs of all that this process writes from now on."""
    _protected.update(map(os.path.abspath, paths))


@contextmanager
def explain_os_errors(action: str) -> Iterator[None]:
    """Turn an OSError into "Cannot `action`", with its cause. A closed pipe is not the user's mistake, and passes."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Check the path.")
        raise PfgenError(f"Cannot {action}: {error.strerror or error}. {remedy}") from error


def check_output(path: PathLike, inputs: Iterable[object] = ()) -> None:
    """Refuse an output file that is a folder or an input, under any name. Inputs that are not paths are ignored."""
    if os.path.isdir(path):
        raise PfgenError(f"Cannot write {path}: it is a folder. Give a file name.")
    for source in (*inputs, *_protected):
        is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)
        if is_file and os.path.isfile(path) and os.path.samefile(path, str(source)):
            raise PfgenError(f"Writing {path} would overwrite the input {source}. Choose another output.")


def is_device(path: PathLike) -> bool:
    """Whether this is a pipe, terminal or the like: something to write into, never to replace."""
    return os.path.abspath(path).startswith(("/dev/std", "/dev/fd/")) or (
        os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    )


@contextmanager
def whole_file(path: PathLike, inputs: Iterable[object] = ()) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block ends without an error."""
    check_output(path, inputs)
    with explain_os_errors(f"write {path}"):
        if is_device(path):
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        temporary = target.with_name(f".pfgen-{secrets.token_hex(6)}{Path(path).suffix}")
        with _folder_kept_on_success(target.parent):
            try:
                temporary.touch(exist_ok=False)
                yield temporary
                _flush_to_disk(temporary)
                if target.exists():
                    shutil.copymode(target, temporary)
                temporary.replace(target)
            finally:
                temporary.unlink(missing_ok=True)


def write_file(path: PathLike, content: str | bytes, inputs: Iterable[object] = ()) -> None:
    with whole_file(path, inputs) as temporary:
        temporary.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


@contextmanager
def output_folder(path: PathLike, inputs: Iterable[object] = ()) -> Iterator[Path]:
    """Yield an empty staging folder. If the block ends without an error, all that it holds moves into `path`.

    Nothing is deleted, and only files that pfgen wrote are replaced.
    """
    folder = Path(path)
    with explain_os_errors(f"write to {path}"):
        if folder.exists() and not folder.is_dir():
            raise PfgenError(f"Cannot write to {path}: it is a file. Give a folder.")
        with _folder_kept_on_success(folder), tempfile.TemporaryDirectory(prefix=".pfgen-", dir=folder) as scratch:
            staged = Path(scratch, "new").absolute()
            staged.mkdir()
            yield staged
            names = sorted(file.relative_to(staged).as_posix() for file in staged.rglob("*") if file.is_file())
            _claim(folder, staged, names, list(inputs))
            _move_all(folder, staged, names)


def _claim(folder: Path, staged: Path, names: list[str], inputs: list[object]) -> None:
    manifest = folder / MANIFEST
    ours = set(manifest.read_text("utf-8", "replace").splitlines()) if manifest.exists() else set()
    for name in names:
        target = folder / name
        check_output(target, inputs)
        if name not in ours and target.exists() and target.read_bytes() != (staged / name).read_bytes():
            raise PfgenError(f"{target} exists and pfgen did not write it. Move it away, or choose another folder.")
        _flush_to_disk(staged / name)
    # Appending keeps the entries of another command that is writing to the same folder.
    with manifest.open("a", encoding="utf-8") as stream:
        stream.write("".join(f"{name}\n" for name in names if name not in ours))


def _move_all(folder: Path, staged: Path, names: list[str]) -> None:
    """Move every staged file into place or, after any error or interrupt, put back what was there."""
    backups = {name: staged.with_name(f"old{index}") for index, name in enumerate(names)}
    try:
        for name, backup in backups.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                (folder / name).replace(backup)
            (staged / name).replace(folder / name)
    except BaseException:
        for name, backup in backups.items():
            if os.path.lexists(backup):
                backup.replace(folder / name)
            elif not (staged / name).exists():
                (folder / name).unlink()
        raise


@contextmanager
def _folder_kept_on_success(folder: Path) -> Iterator[None]:
    missing = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    try:
        if missing:
            folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        for parent in missing:
            with suppress(OSError):
                parent.rmdir()
        raise


def _flush_to_disk(path: Path) -> None:
    with path.open("rb") as stream:
        os.fsync(stream.fileno())
