"""Sums of fixed-point values, with their constant factors."""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed, octaves, same_grid, unit_on
from pfgen.formats.fixed_point import signed_width
from pfgen.formats.hard_blocks import MULTIPLIER_BITS

_MOST_DIGITS = 3
"""A constant factor with more signed digits than this takes a multiplier."""
_FINEST_FACTOR, _COARSEST_FACTOR = 2.0**-48, 2.0**-8
"""The relative error of a constant factor."""
WIDEST_SUM = 56
"""Keeps every value, and a few carries, within golden's 64-bit integers."""
LIMB_BITS = MULTIPLIER_BITS - 1
"""A wide operand is cut into unsigned pieces of this size, below a signed one."""


def signed_digits(factor: float, tolerance: float) -> list[float]:
    """Few signed powers of two that add up to the factor within a relative tolerance: canonical signed digits."""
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
    coarsest = max(resolution, sum(term.swing for term in terms) * 2.0**-WIDEST_SUM)
    unit = max(min(abs(term.scale) for term in terms), unit_on(terms[0].scale, coarsest))
    # Shared terms all have depth 0, so the count of terms in a partial sum keeps their tree balanced.
    pending = [(term.op.depth, 1, order, term.in_unit(unit)) for order, term in enumerate(terms)]
    heapq.heapify(pending)
    while len(pending) > 1:
        (_, in_a, order, a), (_, in_b, _, b) = heapq.heappop(pending), heapq.heappop(pending)
        if a.scale < 0 < b.scale:
            a, b = b, a
        op = a.op + b.op if a.scale * b.scale > 0 else a.op - b.op
        total = Fixed(op, a.scale, a.offset + b.offset, a.error + b.error)
        heapq.heappush(pending, (op.depth, in_a + in_b, order, total))
    return pending[0][-1]


def bits_for(reach: float, step: float) -> int:
    """The width, in whole limbs and a sign, that holds ±`reach` with at most this step."""
    limbs = math.ceil(math.log2(max(reach / step, 2)) / LIMB_BITS)
    return 1 + LIMB_BITS * min(limbs, WIDEST_SUM // LIMB_BITS)


def _limbs(value: Fixed) -> list[Fixed]:
    op, scale, limbs = value.op, value.scale, []
    while signed_width(op.low, op.high) > MULTIPLIER_BITS:
        limbs.append(Fixed(op.low_bits(LIMB_BITS), scale))
        op, scale = op >> LIMB_BITS, scale * 2**LIMB_BITS
    return [Fixed(op, scale), *limbs]


def long_product(x: Fixed, y: Fixed, resolution: float) -> Fixed:
    """Long multiplication of two plain codes, less the partial products that the resolution hides.

    Its error leaves out that of the factors.
    """
    parts: list[Fixed] = []
    hidden = 0.0
    for a, b in itertools.product(_limbs(x), _limbs(y)):
        if parts and a.swing * b.swing < resolution / 4:
            hidden += a.swing * b.swing
        else:
            first, second = sorted((a.op, b.op), key=lambda op: op.number)  # so a square's cross terms are one
            parts.append(Fixed(first * second, a.scale * b.scale))
    return (parts[0] if len(parts) == 1 else add(parts, resolution)).with_error(hidden)


@dataclass(frozen=True)
class Arithmetic:
    spare_multipliers: bool = False
    """Whether every constant factor is made of adders."""

    def sum_on(self, grid: float, terms: Sequence[Fixed], need: Need) -> Fixed:
        """The sum of terms of any scales, with its own scale a power of two times `grid`."""
        parts: list[Fixed] = []
        for group in by_grid(terms):
            on_grid = same_grid(group[0].scale, grid)
            parts += group if on_grid else self._moved_to(grid, add(group, need.resolution), need)
        return add(parts, need.resolution)

    def code(self, value: Fixed, unit: float, need: Need, *, exactly: bool = True) -> Fixed:
        """The value as a plain count of `unit`."""
        on_grid = value if same_grid(value.scale, unit) else self.sum_on(unit, [value], _finer_than(unit, need))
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
        finest = unit_on(grid, max(need.resolution, reach * 2.0**-WIDEST_SUM))
        unit = max(min(value.scale for value in moved), finest)
        while unit > finest and any(abs(math.remainder(v.offset - offset, unit)) > finest / 2 for v in moved):
            unit /= 2
        return [value.plus(-offset).rounded_to(unit).plus(offset) for value in moved]

    def _moved_to(self, grid: float, value: Fixed, need: Need) -> list[Fixed]:
        """Parts on the grid that add up to the value."""
        unit = unit_on(grid, abs(value.scale))
        factor = value.scale / unit
        tolerance = need.accuracy / (2 * min(value.swing, need.likely) or 1) / (16 if value.op.shared else 1)
        tolerance = min(max(tolerance, _FINEST_FACTOR), _COARSEST_FACTOR)
        digits = signed_digits(factor, tolerance)
        if len(digits) <= _MOST_DIGITS or value.op.shared or self.spare_multipliers:
            error = value.error + value.swing * abs(sum(digits) / factor - 1)
            first, *others = (Fixed(value.op, unit * digit) for digit in digits)
            return [first.plus(value.offset).with_error(error), *others]

        surplus = signed_width(value.op.low, value.op.high) - bits_for(value.swing, need.accuracy)
        value = value.shifted(max(surplus, octaves(need.resolution / abs(value.scale)), 0))
        unit = unit_on(grid, abs(value.scale)) * 2.0 ** (2 - bits_for(1, tolerance))
        constant = min(round(abs(value.scale) / unit), 2 ** (bits_for(1, tolerance) - 1) - 1)
        multiplier = Fixed(value.op.circuit.constant(constant), math.copysign(unit, value.scale))
        error = value.error + value.op.largest * abs(abs(value.scale) - constant * unit)
        return [long_product(Fixed(value.op), multiplier, need.resolution).plus(value.offset).with_error(error)]


def _finer_than(unit: float, need: Need) -> Need:
    return Need(min(need.resolution, unit / 4), need.accuracy)


def _constant_on(grid: float, value: Fixed) -> Fixed:
    number = value.scale * value.op.low + value.offset
    return Fixed(value.op.circuit.constant(0), unit_on(grid, 2.0**200), number, value.error)
