"""`pfgen.emulate`: a simulated board behind a pseudo-terminal."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pfgen.design import Design
from pfgen.link.protocol import Protocol
from pfgen.sim.board.emulated_board import open_board
from pfgen.sim.board.terminal import Terminal, open_terminal
from pfgen.synth.devices.boards import FASTEST_TO_EMULATE, find_board


@dataclass(frozen=True)
class Emulation:
    """What `pfgen.emulate` yields."""

    board: str
    design_hash: int
    _terminal: Terminal

    @property
    def port(self) -> str:
        return self._terminal.port

    def wait(self) -> None:
        """Serve other programs until interrupted."""
        self._terminal.wait()

    def as_dict(self) -> dict[str, Any]:
        return {"board": self.board, "port": self.port, "design_hash": f"{self.design_hash:08x}"}

    def __str__(self) -> str:
        return (
            f"Emulating {self.board} on {self.port}, until Ctrl-C.\n"
            f"Give `pfgen run` the same model and design options, a log, and --port {self.port}"
        )


@contextlib.contextmanager
def emulate(
    design: Design,
    board: str | type = FASTEST_TO_EMULATE,
    *,
    simulator: str = "verilator",
    clock_mhz: float | None = None,
) -> Iterator[Emulation]:
    """Simulate all that `pfgen.board` would put on the board, UART included, for as long as the `with` block lasts.

    `pfgen.run`, in this process or another, takes the result's `port` as it would a real board's.
    """
    chosen, design_hash = find_board(board, clock_mhz), Protocol(design).design_hash
    with open_board(design, chosen.divisor, simulator) as device, open_terminal(device) as terminal:
        yield Emulation(chosen.name, design_hash, terminal)
