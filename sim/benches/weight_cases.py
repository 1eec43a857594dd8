"""Sets of log-weights that are hard on Metropolis-Hastings resamplers."""

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.log_weights import LOG_WEIGHT

_OCTAVE = round(1 / LOG_WEIGHT.lsb)


def weight_cases(rng: np.random.Generator, lanes: int, slots: int) -> list[NDArray[np.int64]]:
    """Codes as [lane, slot]: ordinary; all equal; all in one particle; one lane light; whole octaves; the extremes."""
    shape = (lanes, slots)
    ordinary = -(rng.chisquare(1, shape) * _OCTAVE).astype(np.int64)
    lone = np.full(shape, LOG_WEIGHT.lowest)
    lone[rng.integers(lanes), rng.integers(slots)] = -3 * _OCTAVE
    light_lane = rng.integers(-_OCTAVE, 0, shape)
    light_lane[rng.integers(lanes)] -= _OCTAVE
    # As many of 1/2 as twice those of 2, and the rest 1: the mean is 1, so weights fall on both default thresholds.
    on_thresholds = np.zeros(lanes * slots, np.int64)
    on_thresholds[: 3 * (on_thresholds.size // 4)] = [-_OCTAVE, -_OCTAVE, _OCTAVE] * (on_thresholds.size // 4)
    return [
        ordinary,
        np.full(shape, rng.integers(-20 * _OCTAVE, 0)),
        lone,
        light_lane,
        rng.permutation(on_thresholds).reshape(shape),
        rng.choice([LOG_WEIGHT.lowest, LOG_WEIGHT.lowest + 1, LOG_WEIGHT.highest - 1, LOG_WEIGHT.highest], shape),
    ]
