"""Linear weights from logarithmic ones, scaled by each lane's running maximum exponent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.linear_weights import CLEAR, EXPONENT_POSITION, WEIGHT_TABLE

_WEIGHTS = np.array([*WEIGHT_TABLE, 0], dtype=np.int64)


@dataclass(frozen=True)
class Scaled:
    """One step's weights, each array as [lane, particle]."""

    weight: NDArray[np.int64]
    exponent: NDArray[np.int64]
    """The lane's running maximum, this particle included."""
    shift: NDArray[np.int64]
    """How far this particle raised the exponent, at most CLEAR; and CLEAR for a lane's first."""


def scale(log_weights: NDArray[np.int64]) -> Scaled:
    """Scale one step's log-weights, given as [lane, particle]."""
    exponent = np.maximum.accumulate(log_weights >> EXPONENT_POSITION, axis=1)
    depth = ((exponent + 1) << EXPONENT_POSITION) - 1 - log_weights
    shift = np.full_like(exponent, CLEAR)
    np.minimum(exponent[:, 1:] - exponent[:, :-1], CLEAR, out=shift[:, 1:])
    return Scaled(_WEIGHTS.take(depth, mode="clip"), exponent, shift)
