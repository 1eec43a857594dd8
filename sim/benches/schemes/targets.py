"""Targets against golden's."""

import numpy as np

from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import cumulate, targets
from pfgen.hdl.schemes.parts.targets import Targets
from pfgen.schemes.parts.search_keys import UNIFORM_BITS, Keys
from pfgen.sim.benches.schemes.cumulator import hard_log_weights
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_targets(slots: int, interval: int = 1, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Each selection starts as early as it may. The uniform number takes both its extremes."""
    rng = np.random.default_rng(seed)
    keys = Keys(slots)
    totals = cumulate(keys, scale(hard_log_weights(rng, slots)))[:, -1]
    uniforms = [0, 2**UNIFORM_BITS - 1, *rng.integers(2**UNIFORM_BITS, size=len(totals) - 2).tolist()]

    pulses = keys.stride_clocks + interval * np.arange(slots)
    clocks = np.arange(pulses[-1] + Targets.latency + 1)
    pacing = {"start": clocks == pulses[0], "advance": np.isin(clocks, pulses[1:])}
    with open_block(Targets(keys), simulator=simulator) as block:
        for total, uniform in zip(totals.tolist(), uniforms, strict=True):
            trace = block.run({"total": total, "uniform": uniform, **pacing})
            expected = targets(keys, np.array([total]), uniform)[0]
            expect_equal("target", trace["target"][pulses + Targets.latency], expected)
