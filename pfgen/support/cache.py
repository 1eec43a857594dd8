"""Build products that commands share, such as compiled simulators. The least recently used go when it is full."""

import contextlib
import functools
import hashlib
import math
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock
import platformdirs

from pfgen.errors import PfgenError
from pfgen.support.files import explain_os_errors

DEFAULT_LIMIT_GB = 5
_COMPLETE = ".complete"
_COMMANDS = "commands"
"""The folder in which each running command holds a lock, which is as old as the command's first use of the cache."""
_OWN_LOCK = f"{secrets.token_hex(8)}.command"
_KEY_DIGITS = 24
# Nothing else is ever removed, in case $PFGEN_CACHE names a folder that has other uses. Version 0.1 made the second.
_ENTRIES = (f"*/{'[0-9a-f]' * _KEY_DIGITS}.lock", f"studies/{'[0-9a-f]' * 16}")


@dataclass(frozen=True)
class Entry:
    folder: Path
    size: int
    last_used: float


def cache_directory() -> Path:
    """`$PFGEN_CACHE`, or the user's cache directory."""
    return Path(os.environ.get("PFGEN_CACHE") or platformdirs.user_cache_dir("pfgen")).expanduser().absolute()


def size_limit() -> int:
    """In bytes, from `$PFGEN_CACHE_GB`."""
    text = os.environ.get("PFGEN_CACHE_GB") or str(DEFAULT_LIMIT_GB)
    with contextlib.suppress(ValueError):
        if 0 <= float(text) * 1e9 < math.inf:
            return round(float(text) * 1e9)
    raise PfgenError(f"PFGEN_CACHE_GB is {text!r}. Set it to a number of gigabytes, such as {DEFAULT_LIMIT_GB}.")


def cached(kind: str, key: str, build: Callable[[Path], object]) -> Path:
    """The folder for `key`, which `build(folder)` fills the first time. It stays for as long as this process runs.

    `key` is any text that holds all that the result depends on. A second command waits for the first. Entries are
    built in place, because tools record absolute paths; a failed one keeps its logs until the next attempt.
    """
    limit = size_limit()
    entry = cache_directory() / kind / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:_KEY_DIGITS]
    if (entry / _COMPLETE).exists() and not os.access(entry, os.W_OK):
        return entry
    with explain_os_errors(f"build in the cache {entry.parent} (PFGEN_CACHE moves it)"):
        _announce_command(cache_directory())
        entry.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(entry.with_suffix(".lock")):
            is_new = not (entry / _COMPLETE).exists()
            if is_new:
                if entry.exists():
                    shutil.rmtree(entry)
                entry.mkdir()
                build(entry)
                (entry / _COMPLETE).touch()
            os.utime(entry)
    if is_new:
        prune(limit)
    return entry


def entries() -> list[Entry]:
    """The least recently used first."""
    folders = (path.with_suffix("") for pattern in _ENTRIES for path in cache_directory().glob(pattern))
    found = []
    for folder in folders:
        with contextlib.suppress(OSError):  # Another command has just removed it.
            found.append(Entry(folder, sum(_file_sizes(folder)), folder.stat().st_mtime))
    return sorted(found, key=lambda entry: entry.last_used)


def prune(limit: int, *, spare_own: bool = True) -> None:
    """Remove entries until `limit` bytes are left, but none that a running command may still be using."""
    kept = entries()
    size = sum(entry.size for entry in kept)
    busy_since = _oldest_command(spare_own)
    for entry in kept:
        if limit and size <= limit:
            break
        if _remove(entry.folder, unused_since=busy_since):
            size -= entry.size


def _remove(folder: Path, unused_since: float) -> bool:
    lock = folder.with_suffix(".lock")
    with (
        contextlib.suppress(OSError),
        filelock.FileLock(lock, timeout=0) if lock.exists() else contextlib.nullcontext(),
    ):
        if folder.stat().st_mtime < unused_since:
            (folder / _COMPLETE).unlink(missing_ok=True)
            shutil.rmtree(folder)
            return True
    return False


def _file_sizes(folder: Path) -> Iterator[int]:
    for parent, _, names in os.walk(folder):
        yield from (os.lstat(os.path.join(parent, name)).st_size for name in names)


@functools.cache
def _announce_command(directory: Path) -> filelock.BaseFileLock:
    """The lock is held until the process ends."""
    (directory / _COMMANDS).mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(directory / _COMMANDS / _OWN_LOCK, thread_local=False)
    lock.acquire()
    (directory / _COMMANDS / _OWN_LOCK).with_suffix(".start").touch()
    return lock


def _oldest_command(with_own: bool) -> float:
    """When the oldest running command first used the cache. It forgets those that have ended."""
    starts = [math.inf]
    for start in (cache_directory() / _COMMANDS).glob("*.start"):
        lock = start.with_suffix(".command")
        with contextlib.suppress(OSError):
            if lock.name == _OWN_LOCK:
                starts += [start.stat().st_mtime] if with_own else []
            elif _is_held(lock):
                starts.append(start.stat().st_mtime)
            else:
                start.unlink()
                lock.unlink()
    return min(starts)


def _is_held(lock: Path) -> bool:
    try:
        with filelock.FileLock(lock, timeout=0):
            return False
    except filelock.Timeout:
        return True
