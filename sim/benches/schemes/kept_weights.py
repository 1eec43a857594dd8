"""KeptWeights against golden's inherited weights."""

import numpy as np

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.golden.schemes.parts.log_sums import inherit
from pfgen.hdl.schemes.systematic.kept_weights import KeptWeights
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_kept_weights(slots: int, lanes: int, interval: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Nothing is kept at first. Then come weights from above their mean to far below what can be inherited."""
    rng = np.random.default_rng(seed)
    block = KeptWeights(slots, lanes, interval)
    clocks = block.latency + interval * np.arange(slots)
    with open_block(block, simulator=simulator) as running:
        expect_equal("kept while the mean is unknown", running.run({"recall": [1]}, clocks[-1] + 1)["kept"][clocks], 0)
        for log_mean in (0, LOG_WEIGHT.lowest, LOG_WEIGHT.highest):
            depths = rng.integers(-200, 1 << 18, (slots, lanes)) >> rng.integers(12, size=(slots, lanes))
            log_weights = np.maximum(log_mean - depths, CARRIED_LOG_WEIGHT.lowest)
            last = np.arange(slots) == slots - 1
            running.run({"write": np.ones(slots, int), "write_last": last, "log_weight": log_weights})
            known = np.arange(clocks[-1] + 1) >= block.latency - block.mean_clocks
            trace = running.run({"recall": [1], "known": known, "log_mean": log_mean * known})
            expect_equal("kept", trace["kept"][clocks], inherit(log_weights, log_mean))
