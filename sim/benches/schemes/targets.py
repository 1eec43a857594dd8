"""Targets against golden's."""

import numpy as np

from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import cumulate, targets
from pfgen.hdl.schemes.parts.targets import Targets
from pfgen.schemes.parts.search_keys import OFFSET_BITS, UNIFORM_BITS, Keys
from pfgen.sim.benches.schemes.cumulator import hard_log_weights
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal


def check_targets(slots: int, interval: int = 1, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Each selection starts as early as it may. The uniform number takes both its extremes."""
    rng = np.random.default_rng(seed)
    keys = Keys(slots)
    totals = cumulate(keys, scale(hard_log_weights(rng, slots)))[:, -1]
    uniforms = [0, 2**UNIFORM_BITS - 1, *rng.integers(2**UNIFORM_BITS, size=len(totals) - 2).tolist()]

    block = Targets(keys)
    starts = (interval * (slots - 1) + 2) * np.arange(len(totals))
    pulses = starts[:, np.newaxis] + interval * np.arange(slots)
    clocks = np.arange(pulses.max() + block.latency + 1)
    short = 1 << keys.short_width
    # The inputs count only in the clocks that take them.
    total, uniform = rng.integers(short, size=len(clocks)), rng.integers(1 << OFFSET_BITS, size=len(clocks))
    total[starts[:, np.newaxis] + np.arange(block.latency - 2)] = totals[:, np.newaxis] % short
    uniform[starts] = np.array(uniforms) >> (UNIFORM_BITS - OFFSET_BITS)
    pacing = {"started": np.isin(clocks, starts + 1), "advance": np.isin(clocks, pulses[:, 1:])}
    trace = run_block(block, {"total": total, "uniform": uniform, **pacing}, simulator=simulator)
    expected = [targets(keys, np.array([total]), uniform)[0] for total, uniform in zip(totals, uniforms, strict=True)]
    expect_equal("target", trace["target"][pulses + block.latency], np.array(expected) % short)
