"""CarriedWeights against golden's."""

import numpy as np
from numpy.typing import ArrayLike

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import carried_weights, cumulate, source_lanes
from pfgen.hdl.schemes.systematic.carried_weights import CarriedWeights
from pfgen.schemes.parts.search_keys import Keys
from pfgen.schemes.systematic import CARRY_CLOCKS
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_carried_weights(slots: int, lanes: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Lanes differ by a little, then by more than a log-weight can hold. Each set is read twice, with gaps."""
    rng = np.random.default_rng(seed)
    keys = Keys(slots)
    with open_block(CarriedWeights(keys, lanes), simulator=simulator) as block:

        def read(totals: ArrayLike) -> ArrayLike:
            pulses = np.cumsum(rng.integers(1, 3, size=slots)) - 1
            clocks = np.arange(pulses[-1] + 2)
            stimulus = {"totals": totals, "advance": np.isin(clocks, pulses), "last": clocks == pulses[-1]}
            return block.run(stimulus)["carried"][pulses].T

        expect_equal("carried before any update", read(np.zeros(lanes, np.int64)), 0)
        for spread in (1, 100, 1000, 10_000, CARRIED_LOG_WEIGHT.highest - 200):
            log_weights = rng.integers(-spread, spread, size=(lanes, 1)) + rng.integers(200, size=(lanes, slots))
            totals = cumulate(keys, scale(log_weights))[:, -1]
            octaves = np.logaddexp2.reduce(log_weights.ravel() * CARRIED_LOG_WEIGHT.lsb) - np.log2(log_weights.size)
            code = CARRIED_LOG_WEIGHT.encode(octaves)
            block.run({"totals": totals, "log_mean": code, "update": [0, 1]}, 1 + CARRY_CLOCKS)
            expected = carried_weights(keys, totals, code)[source_lanes(lanes, slots)]
            for _ in range(2):
                expect_equal("carried", read(totals), expected)
