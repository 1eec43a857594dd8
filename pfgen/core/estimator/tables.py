"""The estimator's function tables."""

import itertools
import math
from functools import cache

INDEX_BITS = 10
"""Address bits of each table, so that it is one block RAM."""

LOG_BITS = 16
"""Fraction bits of a logarithm. A run's log-likelihood is the sum of thousands, so constants must be this exact."""

LOG_TABLE: tuple[int, ...] = tuple(round(math.log2(1 + i / 2**INDEX_BITS) * 2**LOG_BITS) for i in range(2**INDEX_BITS))

LOG_SQUARED_TURN = round(math.log2(math.tau**2) * 2**LOG_BITS)
"""What the logarithm of a variance gains when turns become radians."""

POWER_BITS = 12
POWER_TABLE: tuple[int, ...] = tuple(round(2 ** (POWER_BITS + (i + 0.5) / 2**INDEX_BITS)) for i in range(2**INDEX_BITS))
"""2^x in the middle of each cell, since x is truncated."""

TURN_BITS = 24
"""Bits of the CORDIC's angle."""

ARCTANGENTS = tuple(round(math.atan(2.0**-i) / math.tau * 2**TURN_BITS) for i in range(18))

STRETCHING_ROTATIONS = 12
"""The CORDIC rotations that lengthen the vector. Later ones would add under one part in a million."""

SINE_BITS = 18
_RADIUS = 2 ** (SINE_BITS - 1) / math.prod(math.hypot(1, 2.0**-i) for i in range(STRETCHING_ROTATIONS))


def sine_index_bits(angle_width: int) -> int:
    return min(angle_width - 2, INDEX_BITS)


@cache
def sine_table(index_bits: int) -> tuple[int, ...]:
    """A quarter turn of the sine in the middle of each cell, over the CORDIC's gain. Backwards, it is the cosine.

    A narrow spread shows only as a mean vector a few parts in a million short of the radius. So each cell's point is
    the neighbour that best cancels the radial error of those before it.
    """
    cells = 2**index_bits
    table = [0] * cells
    carried = 0.0
    for cell in range(cells // 2):
        angle = (cell + 0.5) / cells * math.pi / 2
        nearest = round(_RADIUS * math.cos(angle)), round(_RADIUS * math.sin(angle))
        points = itertools.product(*(range(value - 1, value + 2) for value in nearest))
        errors = {point: carried + math.hypot(*point) - _RADIUS for point in points}
        best = min(errors, key=lambda point: round(abs(errors[point]), 9))
        table[~cell], table[cell] = best
        carried = errors[best]
    return tuple(table)
