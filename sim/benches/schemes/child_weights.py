"""The weights that particles bring into a step of `systematic`, against golden's."""

import numpy as np

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.log_sums import inherit
from pfgen.golden.schemes.parts.search_keys import carried_weights, cumulate, source_lanes
from pfgen.hdl.schemes.systematic.carried_weights import TOTAL_BITS, CarriedWeights
from pfgen.hdl.schemes.systematic.kept_weights import KeptWeights
from pfgen.schemes.parts.search_keys import Keys
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_carried_weights(
    slots: int, lanes: int, interval: int = 1, *, seed: int = 0, simulator: str = "icarus"
) -> None:
    """Lanes differ by a little, then by more than a log-weight can hold. Each set is read as known and as unknown."""
    rng = np.random.default_rng(seed)
    keys = Keys(slots)
    pulses = CarriedWeights.latency + interval * np.arange(slots)
    clocks = np.arange(pulses[-1] + 1)
    with open_block(CarriedWeights(keys, lanes, interval), simulator=simulator) as block:
        for spread in (1, 100, 1000, 10_000, CARRIED_LOG_WEIGHT.highest - 200):
            log_weights = rng.integers(-spread, spread, size=(lanes, 1)) + rng.integers(200, size=(lanes, slots))
            totals = cumulate(keys, scale(log_weights))[:, -1]
            octaves = np.logaddexp2.reduce(log_weights.ravel() * CARRIED_LOG_WEIGHT.lsb) - np.log2(log_weights.size)
            code = CARRIED_LOG_WEIGHT.encode(octaves)
            expected = carried_weights(keys, totals, code)[source_lanes(lanes, slots)]
            tops = np.outer(clocks >= CarriedWeights.totals_clock, totals >> (keys.width - TOTAL_BITS))
            late = clocks >= CarriedWeights.common_clock
            for known in (1, 0):
                inputs = {"totals": tops, "common": (code + keys.log_bias) * late, "known": known * late}
                trace = block.run({"start": clocks == 0, **inputs})
                expect_equal("carried", trace["carried"][pulses].T, known * expected)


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
