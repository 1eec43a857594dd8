"""The test of the effective sample size against its golden model."""

import numpy as np

from pfgen.golden.schemes.disturbance import has_sample_size
from pfgen.hdl.schemes.disturbance.sample_size import SampleSizeTest
from pfgen.schemes.parts.log_sums import OCTAVE
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_sample_size(size: int, rounds: int, *, simulator: str = "icarus") -> None:
    """Ask after each round of weights that are equal, a code short of equal, rising, or spread by some octaves."""
    rng = np.random.default_rng(size)
    order = np.arange(rounds * size)
    steps = [order * 0 - 1, (order == 1) - 700, order * OCTAVE // 8]
    steps += [rng.integers(-octaves * OCTAVE, 0, order.size) for octaves in (2, 6, 8, 12, 900)]
    test = SampleSizeTest(size, order.size)
    with open_block(test, simulator=simulator) as block:
        for log_weights in steps:
            for end in range(size, order.size + 1, size):
                weights = log_weights[end - size : end]
                stimulus = {"valid": np.ones_like(weights), "ask": order[:size] == size - 1, "log_weight": weights}
                trace = block.run(stimulus, size + test.latency)
                expect_equal("done", np.flatnonzero(trace["done"]), [size - 1 + test.latency])
                expect_equal("enough", trace["enough"][-1:], [has_sample_size(log_weights[np.newaxis, :end], size)])
            block.tick({"clear": 1})
