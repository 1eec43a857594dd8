"""Linear weights from logarithmic ones, scaled by the running maximum of all lanes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfgen.core.estimator.weights import SQUARED_WEIGHTS, WEIGHTS
from pfgen.formats.log_weights import LOG_FRACTION_BITS

_WEIGHTS, _SQUARES = (np.array([*function.table, 0], dtype=np.int64) for function in (WEIGHTS, SQUARED_WEIGHTS))


@dataclass(frozen=True)
class Scaled:
    """One step's weights and their squares, as [lane, particle]."""

    weight: NDArray[np.int64]
    square: NDArray[np.int64]
    octave: NDArray[np.int64]
    """The running maximum in each clock, that clock's particles included."""


def scale(log_weights: NDArray[np.int64]) -> Scaled:
    """Scale one step's log-weights, given as [lane, particle]."""
    octave = np.maximum.accumulate(np.maximum.reduce(log_weights) >> LOG_FRACTION_BITS)
    depth = ((octave + 1) << LOG_FRACTION_BITS) - 1 - log_weights
    return Scaled(_WEIGHTS.take(depth, mode="clip"), _SQUARES.take(depth, mode="clip"), octave)
