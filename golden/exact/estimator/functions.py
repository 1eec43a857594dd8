"""The estimator's table logarithm and power, and its change of format."""

from typing import Any

import numpy as np

from pfgen.core.estimator.tables import INDEX_BITS, LOG_BITS, LOG_TABLE, POWER_BITS, POWER_TABLE
from pfgen.formats.fixed_point import Format

_ROWS = 1 << INDEX_BITS


def log2(value: int) -> int:
    """With LOG_BITS fraction bits. The mantissa is rounded, so the error has no bias. Zero counts as one."""
    octave = max(value.bit_length() - 1, 0)
    half_rows = (value << (INDEX_BITS + 1)) >> octave
    fraction = half_rows % (2 * _ROWS)
    carry, row = divmod((fraction + 1) // 2, _ROWS)
    return ((octave + carry) << LOG_BITS) + LOG_TABLE[row]


def power(logarithm: int) -> int:
    """The whole number nearest to 2 to the power of a logarithm with LOG_BITS fraction bits."""
    octave, row = divmod(logarithm >> (LOG_BITS - INDEX_BITS), _ROWS)
    if octave < -1:
        return 0
    halves = (POWER_TABLE[row] << (octave + 1)) >> POWER_BITS
    return (halves + 1) // 2


def convert(codes: Any, source: Format, target: Format) -> Any:
    """The nearest codes of `target`, for an integer or an array. Ties go up and down by turns, so there is no bias."""
    if source == target:
        return codes
    shift, addend = source.conversion_to(target)
    if shift > 0:
        odd = (codes >> shift) & 1
        just_under_half = (1 << (shift - 1)) - 1
        nearest = (codes + addend + just_under_half + odd) >> shift
    else:
        nearest = (codes + addend) << -shift
    if target.angle:
        return target.wrap(nearest)
    if isinstance(nearest, np.ndarray):
        return nearest.clip(target.lowest, target.highest)
    return min(max(nearest, target.lowest), target.highest)
