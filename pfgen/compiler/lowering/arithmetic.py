"""Sums and products of fixed-point values."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed, octaves, same_grid, unit_on

_MOST_DIGITS = 3
"""A constant factor with more signed digits than this takes a multiplier."""
_WIDEST_SUM = 40


def signed_digits(factor: float, tolerance: float) -> list[float]:
    """Few signed powers of two that add up to the factor, within a relative tolerance."""
    digits: list[float] = []
    while abs(rest := factor - sum(digits)) > abs(factor) * tolerance:
        digits.append(math.copysign(2.0 ** math.floor(math.log2(abs(rest) * 4 / 3)), rest))
    return digits


def times_whole(op: Op, factor: int) -> Op:
    total = add([Fixed(op, digit) for digit in signed_digits(factor, 0)], 1.0)
    return total.rounded_to(1.0).op


def by_grid(terms: Sequence[Fixed]) -> list[list[Fixed]]:
    """Groups whose members add with shifts alone. First comes the one that would cost most to move to another grid."""
    groups: list[list[Fixed]] = []
    for term in terms:
        home = next((group for group in groups if same_grid(group[0].scale, term.scale)), None)
        groups.append([term]) if home is None else home.append(term)
    return sorted(groups, key=lambda group: -sum((term.op.depth + 1) * term.op.format.width for term in group))


def add(terms: Sequence[Fixed], resolution: float) -> Fixed:
    """The sum of terms on one grid, as a tree that adds early terms first."""
    coarsest = max(resolution, sum(term.swing for term in terms) * 2.0**-_WIDEST_SUM)
    unit = max(min(abs(term.scale) for term in terms), unit_on(terms[0].scale, coarsest))
    pending = [(term.op.depth, order, term.in_unit(unit)) for order, term in enumerate(terms)]
    heapq.heapify(pending)
    while len(pending) > 1:
        (_, order, a), (_, _, b) = heapq.heappop(pending), heapq.heappop(pending)
        if a.scale < 0 < b.scale:
            a, b = b, a
        op = a.op + b.op if a.scale * b.scale > 0 else a.op - b.op
        heapq.heappush(pending, (op.depth, order, Fixed(op, a.scale, a.offset + b.offset, a.error + b.error)))
    return pending[0][2]


@dataclass(frozen=True)
class Arithmetic:
    operand_bits: int
    """Products round their operands to this width."""
    spare_multipliers: bool = False
    """Whether every constant factor is made of adders."""
    relative_tolerance: float = 0.0
    """How far off any constant factor may be, whatever the need."""

    def multiply(self, a: Fixed, b: Fixed, resolutions: Sequence[float]) -> Fixed:
        x, y = (v.as_operand(resolution, self.operand_bits) for v, resolution in zip((a, b), resolutions, strict=True))
        return Fixed(x.op * y.op, x.scale * y.scale, 0.0, x.swing * y.error + y.swing * x.error + x.error * y.error)

    def sum_on(self, grid: float, terms: Sequence[Fixed], need: Need) -> Fixed:
        """The sum of terms of any scales, with its own scale a power of two times `grid`."""
        parts: list[Fixed] = []
        resolution = need.resolution
        for group in by_grid(terms):
            if same_grid(group[0].scale, grid):
                parts += group
            else:
                subtotal = add(group, need.resolution)
                parts += self._moved_to(grid, subtotal, need)
                resolution = max(resolution, subtotal.swing * 2.0 ** -(self.operand_bits + 8))
        return add(parts, resolution)

    def code(self, value: Fixed, unit: float, need: Need, *, exactly: bool = True) -> Fixed:
        """The value as a plain count of `unit`."""
        on_grid = value if same_grid(value.scale, unit) else self.sum_on(unit, [value], need & Need(unit / 4, math.inf))
        return on_grid.rounded_to(unit, exactly=exactly)

    def align(self, values: Sequence[Fixed], need: Need, grid: float | None = None) -> list[Fixed]:
        """The values with one scale and one offset, so that their codes can be compared or chosen between."""
        varying = [value for value in values if value.op.kind != "constant"]
        grid = grid or (by_grid(varying)[0][0].scale if varying else 1.0)
        moved = [
            self.sum_on(grid, [value], need).upright() if value in varying else _constant_on(grid, value)
            for value in values
        ]
        offset = next((value.offset for value in moved if value.op.kind != "constant"), 0.0)
        reach = max(value.swing + abs(value.offset - offset) for value in moved)
        finest = unit_on(grid, max(need.resolution, reach * 2.0**-_WIDEST_SUM))
        unit = max(min(value.scale for value in moved), finest)
        while unit > finest and any(abs(math.remainder(v.offset - offset, unit)) > finest / 2 for v in moved):
            unit /= 2
        return [value.plus(-offset).rounded_to(unit).plus(offset) for value in moved]

    def _moved_to(self, grid: float, value: Fixed, need: Need) -> list[Fixed]:
        """Parts on the grid that add up to the value."""
        unit = unit_on(grid, abs(value.scale))
        factor = value.scale / unit
        tolerance = max(
            need.accuracy / (2 * value.swing or 1), self.relative_tolerance, 2.0 ** -(self.operand_bits + 8)
        )
        if value.op.shared:
            tolerance = max(tolerance / 16, 2.0**-_WIDEST_SUM)
        digits = signed_digits(factor, min(tolerance, 2.0**-8))
        if len(digits) <= _MOST_DIGITS or value.op.shared or self.spare_multipliers or self.relative_tolerance:
            error = value.error + value.swing * abs(sum(digits) / factor - 1)
            first, *others = (Fixed(value.op, unit * digit) for digit in digits)
            return [first.plus(value.offset).with_error(error), *others]
        surplus = max(value.op.format.width + (value.op.low >= 0) - self.operand_bits, 0)
        value = value.shifted(max(surplus, octaves(need.resolution / abs(value.scale))))
        unit = unit_on(grid, abs(value.scale)) * 2.0 ** (2 - self.operand_bits)
        constant = math.trunc(value.scale / unit)
        error = value.error + value.op.largest * abs(value.scale - constant * unit)
        return [Fixed(value.op * value.op.circuit.constant(constant), unit, value.offset, error)]


def _constant_on(grid: float, value: Fixed) -> Fixed:
    number = value.scale * value.op.low + value.offset
    return Fixed(value.op.circuit.constant(0), unit_on(grid, 2.0**40), number, value.error)
