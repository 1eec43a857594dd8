"""A board's whole top in a simulator, seen from the far end of its UART."""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pfgen.design import Design
from pfgen.hdl.board.top import BOARD_TOP, board_verilog
from pfgen.link.protocol import ANSWER, BITS_PER_BYTE, CHECKSUM_BYTES, HEADER_BYTES, Protocol
from pfgen.sim.board.uart_bench import drive_uart, uart_bench
from pfgen.sim.core.simulated_core import patience_clocks
from pfgen.sim.simulator import simulators
from pfgen.sim.simulator.session import simulate
from pfgen.support import progress

Device = Callable[[bytes], bytes]
"""Takes bytes, and returns those that it sends in answer."""

_CLOCKS_A_WORD = 16
"""Ample for the link to pass on each word of a block."""


class Pins(NamedTuple):
    """Stands in for the board top, out to the device's pins. `top` has its ports, but need not drive `busy`."""

    verilog: str
    top: str


@contextlib.contextmanager
def open_board(
    design: Design, divisor: float, simulator: str = "verilator", *, pins: Pins | None = None, long_run: bool = True
) -> Iterator[Device]:
    """Build and start the board, at `divisor` clocks a bit. Its clock runs only while it has something to do."""
    simulators.require(simulator)
    protocol = Protocol(design)
    longest_reply = 2 * (HEADER_BYTES + max(protocol.estimate_bytes, ANSWER.width // 8) + CHECKSUM_BYTES + 1)
    patience = patience_clocks(design) + round(2 * longest_reply * BITS_PER_BYTE * divisor)
    patience += _CLOCKS_A_WORD * max((block.words for block in protocol.blocks.values()), default=0)
    verilog, top = pins or (board_verilog(design, divisor), BOARD_TOP)
    with progress.task(f"Compiling for {simulator.capitalize()}"):
        build = simulators.build(verilog + uart_bench(top, divisor), simulator, optimise=long_run)
    with simulate(build, drive_uart, divisor, patience, pins is not None) as session:

        def exchange(sent: bytes) -> bytes:
            session.send(sent)
            return bytes(session.receive())

        exchange(b"")  # Returns once the simulator has started.
        yield exchange
