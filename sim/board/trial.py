"""A few steps through a simulated board's UART, against golden."""

from pfgen.design import Design
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.link.protocol import BITS_PER_BYTE, SEQUENCES, Frame, FrameReader, Protocol, Reply, Request
from pfgen.sim.board.emulated_board import Pins, open_board
from pfgen.sim.core.simulated_core import LONG_RUN_CLOCKS
from pfgen.sim.core.vectors import testbench_rows
from pfgen.support import progress

TRIAL_STEPS = 3


def first_mismatch(design: Design, divisor: float, pins: Pins, simulator: str) -> str | None:
    """Restart the board and run `TRIAL_STEPS` drawn steps. Say how it first differs from golden, if it does."""
    protocol, golden = Protocol(design), GoldenFilter(design)
    packets = [design.encode(row) for row in testbench_rows(design, TRIAL_STEPS)]
    requests = [(Request.RESTART, b""), *(request for packet in packets for request in protocol.requests(packet))]
    frames = [
        Frame(kind, index % SEQUENCES, protocol.design_hash, payload).encode()
        for index, (kind, payload) in enumerate(requests)
    ]
    clocks = 2 * sum(map(len, frames)) * BITS_PER_BYTE * divisor + TRIAL_STEPS * design.latency_cycles
    with (
        open_board(design, divisor, simulator, pins=pins, long_run=clocks > LONG_RUN_CLOCKS) as board,
        progress.task("Simulating the board"),
    ):
        replies = FrameReader().feed(b"".join(map(board, frames)))

    estimates = [int.from_bytes(reply.payload, "little") for reply in replies if reply.kind == Reply.ESTIMATE]
    if len(estimates) != len(packets):
        return f"it gave {len(estimates)} estimates for {len(packets)} steps"
    for step, (packet, estimate) in enumerate(zip(packets, estimates, strict=True), 1):
        wanted = golden.step_packet(packet)
        if estimate != wanted:
            return f"step {step} gave {estimate:x}, and golden {wanted:x}"
    return None
