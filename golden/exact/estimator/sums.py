"""Weighted sums over a step's particles, in Python integers.

A lane's sum is shifted only where its exponent rises. Between two rises, an epoch, NumPy adds the terms exactly.
"""

from collections.abc import Mapping
from functools import cache, reduce
from operator import itemgetter, mul

import numpy as np
from numpy.typing import NDArray

from pfgen.core.estimator.sums import SQUARES_DROPPED_BITS, Factor, Sum
from pfgen.core.estimator.tables import sine_index_bits, sine_table
from pfgen.formats.linear_weights import CLEAR, WEIGHT_BITS
from pfgen.golden.exact.scaler import Scaled

Codes = NDArray[np.int64]
_Operand = tuple[Codes, int]
"""Codes, and the bits of their magnitude."""
_INT64_BITS = 63


class Epochs:
    """The runs of particles that share an exponent, and what each lane's sums must do with them."""

    def __init__(self, scaled: Scaled) -> None:
        self._weights = scaled.weight.ravel()
        per_lane = scaled.weight.shape[1]
        self._spare_bits = _INT64_BITS - per_lane.bit_length()
        shifts = scaled.shift.ravel()
        self._starts = shifts.nonzero()[0]
        tops = scaled.exponent[:, -1].tolist()
        self.exponent: int = max(tops)
        self._alignments = [self.exponent - top for top in tops]
        self._lanes: list[list[tuple[int, int]]] = [[] for _ in tops]
        for epoch, (start, shift) in enumerate(zip(self._starts.tolist(), shifts[self._starts].tolist(), strict=True)):
            lane = self._lanes[start // per_lane]
            if shift == CLEAR:
                lane.clear()
            if self._alignments[start // per_lane] < CLEAR:
                lane.append((epoch, shift))

    def lane_sums(self, total: Sum, factors: Mapping[Factor, Codes]) -> list[int]:
        """Each lane's sum on the common exponent. `factors` are flat, lane after lane."""
        parts = self._epoch_sums(total, factors)
        step, guard = total.step_bits, total.guard_bits
        sums = []
        for epochs, alignment in zip(self._lanes, self._alignments, strict=True):
            running = 0
            for epoch, shift in epochs:
                running = (running >> (step * shift)) + (parts[epoch] << guard)
            sums.append(running >> (step * alignment))
        return sums

    def _epoch_sums(self, total: Sum, factors: Mapping[Factor, Codes]) -> list[int]:
        if total.squares:
            return self._add((self._weights**2) >> SQUARES_DROPPED_BITS)
        operands = [(factors[factor], factor.width - 1) for factor in total.factors]
        return self._add_products([(self._weights, WEIGHT_BITS), *operands])

    def _add_products(self, operands: list[_Operand]) -> list[int]:
        """The sums of the operands' product. While they could overflow an int64, the widest is split in two."""
        if sum(bits for _, bits in operands) <= self._spare_bits:
            return self._add(reduce(mul, (codes for codes, _ in operands)))
        *others, (codes, bits) = sorted(operands, key=itemgetter(1))
        low_bits = bits // 2
        lows = self._add_products([*others, (codes & ((1 << low_bits) - 1), low_bits)])
        highs = self._add_products([*others, (codes >> low_bits, bits - low_bits)])
        return [(high << low_bits) + low for high, low in zip(highs, lows, strict=True)]

    def _add(self, terms: Codes) -> list[int]:
        sums: list[int] = np.add.reduceat(terms, self._starts).tolist()
        return sums


def unit_vectors(angles: Codes, width: int) -> tuple[Codes, Codes]:
    """The cosines and sines of angles that are `width` bits wide."""
    index_bits = sine_index_bits(width)
    cosines, sines = _circle(index_bits)
    cells = angles >> (width - 2 - index_bits)
    return cosines[cells], sines[cells]


@cache
def _circle(index_bits: int) -> tuple[Codes, Codes]:
    quarter = np.array(sine_table(index_bits), np.int64)
    sines = np.concatenate([quarter, quarter[::-1], -quarter, -quarter[::-1]])
    return np.roll(sines, -len(quarter)), sines
