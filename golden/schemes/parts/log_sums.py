"""Short sums of logarithmic weights, in the hardware's integers."""

import numpy as np
from numpy.typing import NDArray

from pfgen.schemes.parts.log_sums import (
    INHERITED,
    LOG_INDEX_BITS,
    OCTAVE,
    RATIO_BITS,
    RATIO_TABLE,
    SUM_TABLE,
    log_table,
)

Codes = NDArray[np.int64]

LEAST_WEIGHT = float(np.finfo(np.float64).tiny)
"""Stands for a float weight that has underflowed, so that no particle carries a log-weight of -inf."""

_RATIOS = np.array([entry >> octave for octave in range(RATIO_BITS + 2) for entry in RATIO_TABLE], dtype=np.int64)
_SUMS = np.array(SUM_TABLE, dtype=np.int64)


def ratio(depths: Codes) -> Codes:
    """Weights as shares of a heavier one, whose log is `depths` above theirs."""
    return _RATIOS.take(depths, mode="clip")


def logarithm(values: Codes, divisor: int) -> Codes:
    """log2(values / divisor), for positive values."""
    octaves = np.frexp(values)[1] - 1
    index = ((values << LOG_INDEX_BITS) >> octaves) - (1 << LOG_INDEX_BITS)
    logs: Codes = octaves * OCTAVE + np.array(log_table(divisor), dtype=np.int64)[index]
    return logs


def log_sum(a: Codes, b: Codes) -> Codes:
    """The log of the sum of two weights."""
    sums: Codes = np.maximum(a, b) + _SUMS.take(np.abs(a - b), mode="clip")
    return sums


def inherit(log_weights: Codes, log_mean: int) -> Codes:
    """What children start with: these weights over the step's mean weight."""
    return np.maximum(log_weights - log_mean, INHERITED.lowest)


def log_relative(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """`inherit` for the float reference: natural logs, from linear weights that may have underflowed."""
    logs: NDArray[np.float64] = np.log(np.maximum(weights / weights.mean(), LEAST_WEIGHT))
    return logs
