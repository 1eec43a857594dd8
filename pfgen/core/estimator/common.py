"""The covariance that marginalised states have in every particle, as tables of codes."""

from dataclasses import dataclass

import numpy as np

from pfgen.core.estimator.columns import EstimateColumn
from pfgen.formats.fixed_point import Format
from pfgen.graph.traced_model import CommonCovariance

_SIGNIFICANT_BITS = 10
"""That a table keeps of the smallest variance in it."""
_WIDEST_ENTRY = 48


@dataclass(frozen=True)
class CommonPart:
    """In row i, a covariance's code gains `entries[i]` × 2^`shift`, and so does the square of an sd's code."""

    entries: tuple[int, ...]
    shift: int


def common_part(common: CommonCovariance | None, column: EstimateColumn, field: Format) -> CommonPart | None:
    """None if nothing is ever added to this sd or covariance."""
    if common is None or not set(column.of) <= set(common.names):
        return None
    first, second = common.names.index(column.of[0]), common.names.index(column.of[-1])
    unit = field.lsb**2 if first == second else field.lsb
    codes = common.rows[:, first, second] / unit
    if not np.rint(codes).any():
        return None
    sizes = np.sqrt(common.rows[:, first, first] * common.rows[:, second, second]) / unit
    smallest_bits, largest_bits = (int(size).bit_length() for size in (sizes[sizes > 0].min(), sizes.max()))
    shift = max(0, smallest_bits - _SIGNIFICANT_BITS, largest_bits - _WIDEST_ENTRY)
    return CommonPart(tuple(round(code / 2**shift) for code in codes.tolist()), shift)
