"""A running simulation, and the channel to the cocotb coroutine inside it."""

import contextlib
import functools
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Awaitable, Callable, Iterator
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import cocotb_tools.config
import find_libpython

from pfgen.errors import CheckFailed, PfgenError
from pfgen.sim.simulator import processes
from pfgen.sim.simulator.simulators import TOP, WAVEFORM, Build

Driver = Callable[..., Awaitable[Any]]

_LOG = "simulation.log"


class Session:
    """Sends values to the driver and receives its answers. A simulator that has died raises `CheckFailed`."""

    def __init__(self, build: Build, process: "subprocess.Popen[bytes]", channel: Connection, folder: Path) -> None:
        self._build = build
        self._process = process
        self._channel = channel
        self._folder = folder

    def send(self, message: Any) -> None:
        # A driver that has stopped may have said why first, so leave the error to `receive`.
        with contextlib.suppress(ConnectionError):
            self._channel.send(message)

    def receive(self) -> Any:
        try:
            message = self._channel.recv()
        except (EOFError, ConnectionError):
            status = self._process.wait()
            log = processes.keep_log(self._build.simulator, (self._folder / _LOG).read_bytes())
            raise processes.failure(f"The {self._build.simulator} simulation", status, log) from None
        if isinstance(message, CheckFailed):
            raise message
        return message


@contextlib.contextmanager
def simulate(build: Build, driver: Driver, *arguments: Any, waveform: Path | None = None) -> Iterator[Session]:
    """Run `await driver(dut, channel, *arguments)` inside the simulator; the caller holds the channel's other end.

    `driver` must be a function of an importable module, and must return when the channel closes. The waveform, if the
    build records one, is copied to `waveform` at the end, even after a failure.
    """
    ours, theirs = Pipe()
    with tempfile.TemporaryDirectory(prefix="pfgen-") as name, ours:
        folder = Path(name)
        with theirs, (folder / _LOG).open("wb") as log:
            process = subprocess.Popen(
                build.command,
                cwd=folder,
                env={**os.environ, **_cocotb_environment(build.simulator), "PFGEN_CHANNEL": str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        try:
            session = Session(build, process, ours, folder)
            session.send((driver, arguments))
            yield session
        except KeyboardInterrupt:
            waveform = None
            raise
        finally:
            ours.close()
            try:
                if waveform is not None:
                    process.wait()
                    _keep_waveform(folder / WAVEFORM, waveform)
            finally:
                process.kill()
                process.wait()


def _keep_waveform(recorded: Path, destination: Path) -> None:
    if recorded.exists():
        with recorded.open("rb") as source, destination.open("wb") as copy:
            shutil.copyfileobj(source, copy)


@functools.cache
def _libpython() -> str:
    library = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not library:
        raise PfgenError(
            "cocotb needs Python's shared library, and this Python has none. "
            "Install it (libpython3-dev on Debian), or use `./run pfgen` in a checkout."
        )
    return str(library)


def _cocotb_environment(simulator: str) -> dict[str, str]:
    return {
        "GPI_USERS": f"{_libpython()};{cocotb_tools.config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path if folder),
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": "pfgen.sim.simulator.cocotb_entry",
        "COCOTB_RANDOM_SEED": "0",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
    }
