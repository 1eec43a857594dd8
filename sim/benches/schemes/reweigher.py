"""Inherited weights against their golden model."""

import numpy as np

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.golden.schemes.parts.log_sums import inherit
from pfgen.hdl.schemes.parts.reweigher import Reweigher
from pfgen.schemes.parts.log_sums import INHERITED, REWEIGH_CLOCKS
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_reweigher(lanes: int, *, slots: int = 60, simulator: str = "icarus") -> None:
    """A first step, which inherits nothing, and then steps whose weights reach from above the mean to the lowest."""
    rng = np.random.default_rng(lanes)
    with open_block(Reweigher(lanes), simulator=simulator) as block:
        for log_mean in (None, 0, LOG_WEIGHT.lowest, LOG_WEIGHT.highest):
            depths = rng.choice([-1000, 0, -INHERITED.lowest, 1 << 18], (slots, lanes)) + rng.integers(
                -2, 3, (slots, 1)
            )
            inherited = np.maximum((log_mean or 0) - depths, CARRIED_LOG_WEIGHT.lowest)
            log_likelihoods = rng.integers(LOG_WEIGHT.lowest, LOG_WEIGHT.highest, (slots, lanes))
            carried = np.zeros_like(inherited)
            if log_mean is not None:
                block.tick({"update": 1, "log_mean": log_mean})
                carried = inherit(inherited, log_mean)
            trace = block.run({"inherited": inherited, "log_likelihood": log_likelihoods}, slots + REWEIGH_CLOCKS)
            expect_equal("log_weight", trace["log_weight"][REWEIGH_CLOCKS:], log_likelihoods + carried)
