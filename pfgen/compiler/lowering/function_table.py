"""Builds a function of one variable as a table of constants, lines or curves, whichever is cheapest."""

import bisect
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Op, format_holding
from pfgen.compiler.lowering.arithmetic import LIMB_BITS, MULTIPLIER_LUTS, add, long_product
from pfgen.compiler.lowering.fixed import NO_BOUND, Fixed, unit_on
from pfgen.compiler.lowering.table_fit import Fit, Function, Octaves, Problem, Uniform, best_fit, probe_codes
from pfgen.formats.fixed_point import Format

_SAFETY = 1.25
"""Errors are measured at sample points, and may be a little larger between them."""
_WIDEST_VALUE = 46
_WIDEST_WORD = 60
_WORTH_A_CLIP = 8
"""The argument is clipped to where the function changes, if that makes its range this many times narrower."""
_NEARLY_ACCURATE = 2.0
_GUARD_BITS = 1
"""Kept below a table's unit while the parts of an interpolation are added."""


class Tabulated(NamedTuple):
    value: Fixed
    is_accurate: bool


def function_table(
    function: Function, x: Fixed, domain: tuple[float, float], of_argument: Need, need: Need, grid: float
) -> Tabulated:
    """`function(x)` on `grid`. It saturates where it passes the need's ceiling."""

    def anywhere(points: Any) -> Any:
        return np.clip(np.nan_to_num(function(np.clip(points, *domain))), -NO_BOUND, NO_BOUND)

    all_points = _probes(x, *x.codes_for(*domain), of_argument)
    x, inside = _clipped_to_use(anywhere, x, domain, of_argument, need)

    def kept(points: Any) -> Any:
        return np.clip(anywhere(np.clip(points, *inside)), -need.ceiling, need.ceiling)

    points = _probes(x, *x.codes_for(*inside), of_argument)
    exact = kept(points)
    span = float(np.ptp(exact))
    need = replace(need, accuracy=max(need.accuracy, span * 2.0**-_WIDEST_VALUE))

    def changes(distance: float) -> Any:
        return np.maximum(*(np.abs(kept(points + side) - exact) for side in (-distance, distance)))

    def matters(bit: int) -> bool:
        return bool((changes(x.scale * 2**bit) > need.allowed(exact) / 4).any())

    x = x.shifted(bisect.bisect_left(range(x.op.format.width), True, key=matters))
    # A function that lies far from zero keeps its level in the offset.
    level = float(exact.min()) if np.abs(exact).min() > span else 0.0

    def on_codes(codes: Any) -> Any:
        return kept(x.scale * codes + x.offset) - level

    def allowed(values: Any) -> Any:
        return 0.75 * need.allowed(values + level)  # the rest is for rounding

    fit = best_fit(Problem(on_codes, *x.codes_for(*inside), allowed, _centre(x, of_argument)))
    unit = unit_on(grid, need.accuracy * min(max(fit.excess * 0.75, 1), 16) / 2)
    cut_off = float(np.abs(anywhere(all_points) - kept(all_points)).max())
    error = _SAFETY * (fit.error + float(changes(x.error).max()) + cut_off)
    return Tabulated(_build(fit, x.op, unit).plus(level).with_error(error), fit.excess <= _NEARLY_ACCURATE)


def _centre(x: Fixed, of_argument: Need) -> float:
    return (of_argument.centre - x.offset) / x.scale


def _probes(x: Fixed, low: int, high: int, of_argument: Need) -> Any:
    return x.scale * probe_codes(low, high, _centre(x, of_argument)) + x.offset


def _clipped_to_use(
    function: Function, x: Fixed, domain: tuple[float, float], of_argument: Need, need: Need
) -> tuple[Fixed, tuple[float, float]]:
    """The argument and its domain, less the ends where the function is flat or beyond its ceiling."""
    low, high = whole = x.codes_for(*domain)
    saturates = False
    for _ in range(3):  # each round looks more closely
        codes = probe_codes(low, high, _centre(x, of_argument))
        values = function(x.scale * codes + x.offset)
        within = np.flatnonzero(np.abs(values) <= need.ceiling)
        if not len(within):
            break
        saturates |= within[-1] - within[0] + 1 < len(codes)
        codes, values = codes[within[0] : within[-1] + 1], values[within[0] : within[-1] + 1]
        unlike_first, unlike_last = (np.abs(values - end) > need.allowed(end) / 4 for end in values[[0, -1]])
        flat_before, flat_after = int(unlike_first.argmax()), int(unlike_last[::-1].argmax())
        first, last = max(flat_before - 1, 0), len(codes) - max(flat_after, 1)
        if first >= last or (codes[first], codes[last]) == (low, high):
            break
        low, high = int(codes[first]), int(codes[last])
    if not saturates and (high - low) * _WORTH_A_CLIP > whole[1] - whole[0]:
        return x, domain
    ends = sorted(x.scale * code + x.offset for code in (low, high))
    return replace(x, op=x.op.clip(low, high)), (ends[0], ends[1])


def _build(fit: Fit, code: Op, unit: float) -> Fixed:
    values, *higher = fit.coefficients
    if not higher:
        row, _ = _address(fit.layout, code, 0)
        return Fixed(row.look_up(np.rint(values / unit).astype(np.int64)), unit, 0.0, unit / 2)
    fits_one_word = np.abs(higher).max() / unit < 2**LIMB_BITS and np.abs(values).max() / unit < 2**40
    return _lines(fit, code, unit) if len(higher) == 1 and fits_one_word else _curves(fit, code, unit)


def _curves(fit: Fit, code: Op, unit: float) -> Fixed:
    """Horner's rule, with a memory for each coefficient."""
    slopes = sum(power * np.abs(field) for power, field in enumerate(fit.coefficients))
    wanted = math.ceil(math.log2(4 * float(np.max(slopes / fit.allowed)) + 2))
    fraction_bits = min(wanted, int(fit.lengths.max()).bit_length() - 1, _WIDEST_WORD - code.format.width)
    row, fraction = _address(fit.layout, code, fraction_bits)
    along, unit = Fixed(fraction, 2.0**-fraction_bits), unit / 4
    values, *higher = fit.coefficients
    fields = [values + sum(higher) * _dropped_share(fit, fraction_bits), *higher]
    *lower, total = (
        Fixed(row.look_up(np.rint(field / unit).astype(np.int64)), unit, 0.0, unit / 2) for field in fields
    )
    for coefficient in reversed(lower):
        total = total.rounded(0, exactly=False)
        total = add([coefficient, long_product(total, along, unit, roughly=True).with_error(total.error)], unit)
    return total.with_error(float(np.max(slopes * (fit.lengths > 2**fraction_bits))) * along.scale)


def _dropped_share(fit: Fit, fraction_bits: int) -> Any:
    """By row, how much of a segment the fraction falls short by, on average. The table's values make up for it."""
    return np.maximum(2.0**-fraction_bits - 1 / fit.lengths, 0) / 2


def _lines(fit: Fit, code: Op, unit: float) -> Fixed:
    """One memory holds a segment's value and rise. Adders interpolate if that is cheap, or else one multiplier."""
    at_start, rise_over = fit.coefficients
    rises = np.rint(rise_over / unit).astype(np.int64)
    fraction_bits = min(
        math.ceil(math.log2(float(np.abs(rise_over).max()) / unit + 1)),
        int(fit.lengths.max()).bit_length() - 1,
        _WIDEST_WORD - code.format.width,
    )
    dropped = rise_over * _dropped_share(fit, fraction_bits)
    row, fraction = _address(fit.layout, code, fraction_bits)
    digits = math.ceil(fraction_bits / 2)
    rows_bits = sum(_holding(rises).width + _GUARD_BITS - 2 * place for place in range(1, digits + 1)) + digits
    if digits and 2 * rows_bits <= MULTIPLIER_LUTS:
        whole_digits = fraction << (2 * digits - fraction_bits)
        total = _by_digits(row, whole_digits, digits, (at_start + dropped) / unit, rise_over / unit).times(unit)
    else:
        values = np.rint((at_start + dropped) / unit + (rise_over != 0) * 0.49).astype(np.int64)  # the shift drops 1/2
        value, rise = _read_both(row, values, rises)
        ends = np.concatenate([values, values + rises])
        op = (value + ((rise * fraction) >> fraction_bits)).narrowed(int(ends.min()), int(ends.max()))
        total = Fixed(op, unit, 0.0, unit * 1.5)
    return total.with_error(float(np.abs(dropped).max()))


def _by_digits(row: Op, fraction: Op, digits: int, at_start: Any, rise_over: Any) -> Fixed:
    """A line in units of 1, with an adder for each two bits of the fraction.

    A radix-4 digit counts from −2 to 1, so the table holds each line's value where all digits count 0.
    """
    shifts = [2 * place - _GUARD_BITS for place in range(1, digits + 1)]
    fine, origin = 2.0**-_GUARD_BITS, sum(2 * 4.0**-place for place in range(1, digits + 1))
    rises = np.rint(rise_over).astype(np.int64)
    # What each shifted multiple lacks, by digit and row, as `times_digit` makes it.
    counts = np.arange(-2, 2)[:, None]
    multiples = [(counts * rises - (counts < 0)) >> shift for shift in shifts]
    lacks = [counts * rises / 2**shift - multiple for shift, multiple in zip(shifts, multiples, strict=True)]
    values = np.rint(at_start + rise_over * origin + fine * sum(lack.mean(axis=0) for lack in lacks)).astype(np.int64)

    value, rise = _read_both(row, values, rises)
    pairs = ((fraction >> (2 * place)).low_bits(2) for place in reversed(range(digits)))
    terms = [Fixed(rise.times_digit(pair) >> shift, fine) for pair, shift in zip(pairs, shifts, strict=True)]
    # If it is as quick, the value comes last, so that a sum which reads the table can take it in early.
    trees = add([Fixed(value), add(terms[::-1], fine)], fine), add([Fixed(value), *terms[::-1]], fine)
    total = min(trees, key=lambda tree: tree.op.depth)
    low = (values << _GUARD_BITS) + sum(multiple.min(axis=0) for multiple in multiples)
    high = (values << _GUARD_BITS) + sum(multiple.max(axis=0) for multiple in multiples)
    uneven = fine * sum(np.abs(lack - lack.mean(axis=0)).max() for lack in lacks)
    return Fixed(total.op.narrowed(int(low.min()), int(high.max())), fine, 0.0, 0.5 + origin / 2 + uneven)


def _holding(field: Any) -> Format:
    return format_holding(int(field.min()), int(field.max()))


def _read_both(row: Op, values: Any, rises: Any) -> tuple[Op, Op]:
    value_format, rise_format = _holding(values), _holding(rises)
    word = row.look_up(((rises % 2**rise_format.width) << value_format.width) | (values % 2**value_format.width))
    return word.wrap(value_format), (word >> value_format.width).wrap(rise_format)


def _address(layout: Uniform | Octaves, code: Op, fraction_bits: int) -> tuple[Op, Op]:
    """A code's row, and how far along that row's segment it lies."""
    if isinstance(layout, Uniform):
        fraction = (code >> (layout.shift - fraction_bits)).low_bits(fraction_bits)
        return (code >> layout.shift).low_bits(layout.bits), fraction
    negative = code.below(0)
    if layout.both_sides:
        distance = negative.select(~code, code)
    else:
        distance = code + -layout.origin if layout.direction > 0 else ~code + (layout.origin + 1)
    distance = distance.low_bits(layout.reach.bit_length())
    exponent = (distance >> layout.bits).bit_length()
    mantissa = (distance << fraction_bits).mantissa(exponent, layout.bits + fraction_bits)
    row = exponent.join(mantissa >> fraction_bits, layout.bits)
    return row.join(negative, 1) if layout.both_sides else row, mantissa.low_bits(fraction_bits)
