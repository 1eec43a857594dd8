"""LaneExchange against a rotation."""

import numpy as np

from pfgen.hdl.schemes.parts.lane_exchange import LaneExchange
from pfgen.sim.block.harness import run_block


def check_lane_exchange(lanes: int, width: int = 9, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Every shift comes twice, in random order, a new one each clock."""
    rng = np.random.default_rng(seed)
    shifts = rng.permutation(2 * lanes) % lanes
    words = rng.integers(1 << width, size=(len(shifts), lanes))
    block = LaneExchange(width, lanes)
    trace = run_block(block, {"i": words, "shift": shifts}, clocks=len(shifts) + block.latency, simulator=simulator)
    rotated = [np.roll(row, shift) for row, shift in zip(words, shifts, strict=True)]
    trace.at(slice(block.latency, None)).expect({"o": rotated})
