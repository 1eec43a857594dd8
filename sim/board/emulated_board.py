"""A board's whole top in a simulator, seen from the far end of its UART."""

import contextlib
from collections.abc import Callable, Iterator

from pfgen.design import Design
from pfgen.hdl.board.top import BOARD_TOP, board_verilog
from pfgen.link.protocol import BITS_PER_BYTE, CHECKSUM_BYTES, HEADER_BYTES, Protocol
from pfgen.sim.board.uart_bench import drive_uart, uart_bench
from pfgen.sim.core.simulated_core import patience_clocks
from pfgen.sim.simulator import simulators
from pfgen.sim.simulator.session import simulate
from pfgen.support import progress

Device = Callable[[bytes], bytes]
"""Takes bytes, and returns those that it sends in answer."""


@contextlib.contextmanager
def open_board(design: Design, divisor: int, simulator: str = "verilator") -> Iterator[Device]:
    """Build and start the board, at `divisor` clocks a bit. Its clock runs only while it has something to do."""
    simulators.require(simulator)
    longest_reply = 2 * (HEADER_BYTES + Protocol(design).estimate_bytes + CHECKSUM_BYTES + 1)
    patience = patience_clocks(design) + 2 * longest_reply * BITS_PER_BYTE * divisor
    verilog = board_verilog(design, divisor) + uart_bench(BOARD_TOP, divisor)
    with progress.task(f"Compiling for {simulator.capitalize()}"):
        build = simulators.build(verilog, simulator, optimise=True)
    with simulate(build, drive_uart, divisor, patience) as session:

        def exchange(sent: bytes) -> bytes:
            session.send(sent)
            return bytes(session.receive())

        exchange(b"")  # Returns once the simulator has started.
        yield exchange
