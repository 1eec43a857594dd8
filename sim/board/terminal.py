"""A pseudo-terminal that looks, to other programs, like a serial port with a device on it."""

import contextlib
import os
import select
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from pfgen.errors import PfgenError

_POLL_SECONDS = 0.05
_MOST_BYTES = 4096


@dataclass(frozen=True)
class Terminal:
    port: str
    _serving: Future[None]

    def wait(self) -> None:
        """Block until interrupted, or until the device fails."""
        self._serving.result()


@contextlib.contextmanager
def open_terminal(device: Callable[[bytes], bytes]) -> Iterator[Terminal]:
    """What is written to the port goes to `device`, in a thread, and what that returns can be read from the port."""
    if not hasattr(os, "openpty"):
        raise PfgenError("The emulator needs a pseudo-terminal, and this system has none. On Windows, use WSL.")
    import tty

    with contextlib.ExitStack() as stack:
        # The port's end stays open here too, so that the line survives from one program to the next.
        line, port = os.openpty()
        stack.callback(os.close, line)
        stack.callback(os.close, port)
        tty.setraw(port)
        os.set_blocking(line, False)
        stop = threading.Event()
        serving = stack.enter_context(ThreadPoolExecutor(1)).submit(_serve, line, device, stop)
        stack.callback(stop.set)
        try:
            yield Terminal(os.ttyname(port), serving)
        except PfgenError:
            if serving.done():
                serving.result()  # The device's own failure explains the silence that the caller met.
            raise
    serving.result()


def _serve(line: int, device: Callable[[bytes], bytes], stop: threading.Event) -> None:
    while not stop.is_set():
        if select.select([line], [], [], _POLL_SECONDS)[0]:
            # As with a real UART, what nobody reads in time is lost.
            with contextlib.suppress(BlockingIOError):
                os.write(line, device(os.read(line, _MOST_BYTES)))
