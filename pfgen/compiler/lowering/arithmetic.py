"""Sums of fixed-point values, with their constant factors."""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed, octaves, same_grid, unit_on
from pfgen.formats.fixed_point import signed_width
from pfgen.formats.hard_blocks import MULTIPLIER_BITS

_MOST_DIGITS = 3
"""A constant factor with so few signed digits never takes a multiplier."""
MULTIPLIER_LUTS = 110
"""A product is made of adders if that takes no more LUTs than this. Devices have 250 to 850 for each multiplier."""
_FINEST_FACTOR, _COARSEST_FACTOR = 2.0**-48, 2.0**-8
"""The relative error of a constant factor."""
WIDEST_SUM = 56
"""Keeps every value, and a few carries, within golden's 64-bit integers."""
LIMB_BITS = MULTIPLIER_BITS - 1
"""A wide operand is cut into unsigned pieces of this size, below a signed one."""
_SHORT_LIMB_BITS = 4
"""So short a limb may be worth keeping out of a multiplier."""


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
    total = _tree(terms, unit)
    *others, latest = sorted(terms, key=lambda term: term.op.depth)
    if not others or latest.op.kind != "add" or abs(latest.scale) < unit * 0.99:
        return total
    # The latest term is itself a sum, whose earlier part may join the others while its later part is made.
    first, second = latest.op.args
    opened = _tree([*others, replace(latest, op=first), Fixed(second, latest.scale)], unit)
    is_reused = any(term.op is latest.op for term in others)
    if is_reused or opened.op.depth >= total.op.depth or opened.scale != total.scale:
        return total
    return replace(opened, op=opened.op.narrowed(total.op.low, total.op.high))


def _tree(terms: Sequence[Fixed], unit: float) -> Fixed:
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
    """A width that holds ±`reach` with at most this step: a sign and whole limbs, unless the last can be short."""
    bits = math.ceil(math.log2(max(reach / step, 2)))
    limbs = math.ceil(bits / LIMB_BITS)
    if limbs > 1 and bits - (limbs - 1) * LIMB_BITS < _SHORT_LIMB_BITS and bits < WIDEST_SUM - LIMB_BITS:
        return 2 + bits  # with a guard bit
    return 1 + LIMB_BITS * min(limbs, WIDEST_SUM // LIMB_BITS)


def _limbs(value: Fixed) -> list[Fixed]:
    """From the top down, so that only the least significant is short."""
    below = max(signed_width(value.op.low, value.op.high) - MULTIPLIER_BITS, 0)
    limbs = [Fixed(value.op >> below, value.scale * 2**below)]
    while below:
        bits = min(below, LIMB_BITS)
        below -= bits
        limbs.append(Fixed((value.op >> below).low_bits(bits), value.scale * 2**below))
    return limbs


def kept_bits(terms: Sequence[Fixed], resolution: float) -> int:
    """The bits of these terms that lie above the resolution. An adder takes a LUT for each."""
    dropped = (max(octaves(resolution / abs(term.scale)), 0) if resolution else 0 for term in terms)
    return sum(max(term.op.format.width - bits, 0) for term, bits in zip(terms, dropped, strict=True))


def _limb_product(a: Fixed, b: Fixed, resolution: float) -> Fixed:
    """From adders, within the resolution, if that is cheap, or else from a multiplier. Exact if the resolution is 0."""
    narrow, wide = sorted((a.op, b.op), key=lambda op: (op.kind != "constant", op.format.width, op.number))
    whole = Fixed(wide * narrow, a.scale * b.scale)
    if narrow.kind == "constant":
        rows = [Fixed(wide, whole.scale * digit) for digit in signed_digits(narrow.low, 0)]
    else:
        zero, top = wide.circuit.constant(0), narrow.format.width - 1
        weights = [*(2**bit for bit in range(top)), -(2**top) if narrow.low < 0 else 2**top]
        rows = [Fixed((narrow >> bit).low_bits(1).select(wide, zero), whole.scale * w) for bit, w in enumerate(weights)]
    shown = [row for row in rows if row.swing >= resolution / 8]
    step = resolution / max(len(shown) / 2, 1)
    luts_a_bit = 1 if narrow.kind == "constant" else 2  # an adder, and perhaps a gate
    if not shown or luts_a_bit * kept_bits(shown, step) > MULTIPLIER_LUTS:
        return whole
    total = add(shown, step).with_error(sum(row.swing for row in rows if row not in shown))
    if not total.error and total.scale == whole.scale:
        return replace(total, op=total.op.narrowed(whole.op.low, whole.op.high))
    # A gated row is zero half of the time, and then loses nothing to rounding.
    surplus = 0.0 if narrow.kind == "constant" else total.offset / 2
    return total.plus(-surplus).with_error(abs(surplus))


def long_product(x: Fixed, y: Fixed, resolution: float, *, roughly: bool = False) -> Fixed:
    """Long multiplication of two plain codes, less the partial products that the resolution hides.

    A product of single limbs is exact, unless `roughly`. Its error leaves out that of the factors.
    """
    pairs = list(itertools.product(_limbs(x), _limbs(y)))
    if len(pairs) == 1:
        return _limb_product(*pairs[0], resolution if roughly else 0.0)
    if (x.op, x.scale) == (y.op, y.scale):  # a square's cross terms are one
        halves = itertools.combinations_with_replacement(_limbs(x), 2)
        pairs = [(a, b if a is b else b.times(2)) for a, b in halves]
    parts: list[Fixed] = []
    hidden = 0.0
    for a, b in pairs:
        if parts and a.swing * b.swing < resolution / 4:
            hidden += a.swing * b.swing
        else:
            parts.append(_limb_product(a, b, resolution / 2))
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
        first, *others = (Fixed(value.op, unit * digit) for digit in digits)
        is_cheap = len(digits) <= _MOST_DIGITS or kept_bits(others, need.resolution) <= MULTIPLIER_LUTS
        if is_cheap or value.op.shared or self.spare_multipliers:
            error = value.error + value.swing * abs(sum(digits) / factor - 1)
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
