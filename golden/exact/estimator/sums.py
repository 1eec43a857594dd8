"""Weighted sums over a step's particles, in Python integers.

A sum is shifted only where its exponent rises. Between two rises, an epoch, NumPy adds the terms exactly.
"""

from collections.abc import Iterable, Mapping
from functools import cache, reduce
from operator import itemgetter, mul

import numpy as np
from numpy.typing import NDArray

from pfgen.core.estimator.sums import LEAST_HEAVY, Factor, Sum
from pfgen.core.estimator.tables import sine_index_bits, sine_table
from pfgen.core.estimator.weights import LANE_SUM_DROPPED_BITS, LARGEST_PHASE, PHASE_BITS, WEIGHT_BITS
from pfgen.formats.linear_weights import CLEAR, STEP_BITS
from pfgen.golden.exact.estimator.scaler import Scaled

Codes = NDArray[np.int64]
_Operand = tuple[Codes, int]
"""Codes, and the bits of their magnitude."""
_INT64_BITS = 63


class Epochs:
    """The runs of clocks that share an exponent, and what the sums must do with them. Arrays are [lane, particle]."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._phases = scaled.octave & LARGEST_PHASE
        self._weights = scaled.weight << self._phases
        self._spare_bits = _INT64_BITS - scaled.weight.size.bit_length()
        self._residues: dict[Factor, Codes] = {}
        exponents = scaled.octave >> PHASE_BITS
        self.exponent = int(exponents[-1])
        rises = exponents[1:] - exponents[:-1]
        self._starts, self._shifts = [0], [0]
        for before in rises.nonzero()[0].tolist():
            if rises[before] >= CLEAR:
                self._starts, self._shifts = [], []
            self._starts.append(before + 1)
            self._shifts.append(STEP_BITS * int(rises[before]))

    def sum(self, total: Sum, factors: Mapping[Factor, Codes]) -> int:
        return self._accumulate((part << total.guard_bits for part in self._epoch_sums(total, factors)), total.power)

    def lane_sums(self) -> tuple[int, ...]:
        lanes = np.add.reduceat(self._weights, self._starts, axis=1).tolist()
        return tuple(self._accumulate(parts, 1) >> LANE_SUM_DROPPED_BITS for parts in lanes)

    def _accumulate(self, parts: Iterable[int], power: int) -> int:
        running = 0
        for shift, part in zip(self._shifts, parts, strict=True):
            running = (running >> (power * shift)) + part
        return running

    def _epoch_sums(self, total: Sum, factors: Mapping[Factor, Codes]) -> list[int]:
        if total.kind == "squares":
            return self._add(self._scaled.square << (total.power * self._phases))
        operands = [(factors[factor], factor.width - 1) for factor in total.factors]
        if total.kind == "residue":
            return self._add(self._residue(total.factors[0], factors))
        exact = self._add_products([(self._weights, WEIGHT_BITS + LARGEST_PHASE), *operands])
        if total.kind == "product":
            return exact
        factor = total.factors[0]
        missing = self._add_products([(self._residue(factor, factors), factor.heavy_cut + LARGEST_PHASE), operands[0]])
        return [(whole - part) >> factor.light_cut for whole, part in zip(exact, missing, strict=True)]

    def _residue(self, factor: Factor, factors: Mapping[Factor, Codes]) -> Codes:
        """What rounding takes off each weight times `factor`. Only low bits count, so an overflow does no harm."""
        if factor not in self._residues:
            weights = self._scaled.weight
            unit = np.where(weights >= LEAST_HEAVY, 1 << factor.heavy_cut, 1 << factor.light_cut)
            half = unit >> 1
            self._residues[factor] = (((weights * factors[factor] + half) & (unit - 1)) - half) << self._phases
        return self._residues[factor]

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
        sums: list[int] = np.add.reduceat(np.add.reduce(terms), self._starts).tolist()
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
