"""Finding and running the outside programs that simulation needs."""

import functools
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from pfgen.errors import CheckFailed, PfgenError

_PACKAGES = {"verilator": "verilator", "iverilog": "iverilog", "vvp": "iverilog", "c++": "cxx-compiler"}
_CAUSE = re.compile(r"error|fatal|exception|no space|killed|cannot|undefined", re.IGNORECASE)


def find(program: str) -> str:
    """The path of `program`, or an error that says how to get it."""
    path = shutil.which(program)
    if path is None:
        raise PfgenError(
            f"Simulation needs {program}, which is not on the PATH. Install it with "
            f"`conda install -c conda-forge {_PACKAGES[program]}`, or use `./run pfgen` in a checkout, which brings it."
        )
    return path


@functools.cache
def first_line(*command: str) -> str:
    """The first line that a quick query, such as one for a version, prints."""
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    if not result.stdout.strip():
        raise CheckFailed(f"`{' '.join(command)}` failed: {result.stderr.strip() or 'it printed nothing'}")
    return result.stdout.strip().splitlines()[0]


def failure(what: str, status: int | None, log: Path) -> CheckFailed:
    """The error for a program that failed: the lines of its log that give the cause, and where the log is."""
    lines = [line.strip() for line in log.read_text(errors="replace").splitlines() if line.strip()]
    cause = [line for line in lines if _CAUSE.search(line)][:3] or lines[-3:]
    how = f" (signal {-status})" if status and status < 0 else f" (exit status {status})" if status else ""
    return CheckFailed("\n  ".join([f"{what} failed{how}.", *(line[:300] for line in cause), f"Its log is {log}"]))


def run(command: Sequence[str], folder: Path) -> None:
    """Run a build step in `folder`."""
    result = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    if result.returncode:
        log = folder / "build.log"
        log.write_bytes(result.stdout)
        raise failure(Path(command[0]).name, result.returncode, log)


def keep_log(name: str, text: bytes) -> Path:
    """Save a failed program's output where it outlives its work folder."""
    with tempfile.NamedTemporaryFile(prefix=f"pfgen-{name}-", suffix=".log", delete=False) as log:
        log.write(text)
    return Path(log.name)
