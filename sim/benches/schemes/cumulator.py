"""Cumulator against golden's keys."""

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import cumulate
from pfgen.hdl.schemes.parts.cumulator import Cumulator
from pfgen.schemes.parts.search_keys import Keys
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal


def hard_log_weights(rng: np.random.Generator, slots: int) -> NDArray[np.int64]:
    """Rows of log-weights: narrow, wide, rising all the way, one dominant, and all equal at each end of the range."""
    low, high = CARRIED_LOG_WEIGHT.lowest, CARRIED_LOG_WEIGHT.highest
    rows = [rng.integers(-spread, spread, size=slots) for spread in (30, 300, 3000, high)]
    rows.append(np.cumsum(rng.integers(0, min(600, high // slots), size=slots)))
    rows.append(np.where(np.arange(slots) == rng.integers(slots), 0, low))
    return np.array([*rows, np.full(slots, low), np.full(slots, high)])


def check_cumulator(slots: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Steps follow one another with no gap."""
    keys = Keys(slots)
    scaled = scale(hard_log_weights(np.random.default_rng(seed), slots))
    stimulus = {"weight": scaled.weight.ravel(), "shift": scaled.shift.ravel(), "exponent": scaled.exponent.ravel()}
    trace = run_block(Cumulator(keys), stimulus, clocks=scaled.weight.size + Cumulator.latency, simulator=simulator)
    expect_equal("key", trace["key"][Cumulator.latency :].reshape(-1, slots), cumulate(keys, scaled))
