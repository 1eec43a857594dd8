"""Builds a function of one variable as a table, interpolated if that is cheaper than more rows."""

import math
from typing import Any

import numpy as np

from pfgen.compiler.ir import Op, format_holding
from pfgen.compiler.lowering.fixed import Fixed, unit_on
from pfgen.compiler.lowering.table_fit import Fit, Function, Octaves, Uniform, best_fit, probe_codes
from pfgen.formats.hard_blocks import MULTIPLIER_BITS

_SAFETY = 1.25
"""Errors are measured at sample points, and may be a little larger between them."""


def function_table(
    function: Function, x: Fixed, domain: tuple[float, float], accuracy: float, grid: float, most_bits: int
) -> Fixed:
    """`function(x)` on `grid`, as near `accuracy` as values of about `most_bits` bits allow."""

    def in_domain(points: Any) -> Any:
        return function(np.clip(points, *domain))

    points = x.scale * probe_codes(*x.codes_for(*domain)) + x.offset
    exact = in_domain(points)

    def change(distance: float) -> float:
        return max(float(np.abs(in_domain(points + side) - exact).max()) for side in (-distance, distance))

    span = float(np.ptp(exact))
    accuracy = max(min(accuracy, span / 16), span * 2.0 ** -(most_bits + 1), 1e-30)
    spare_bits = 0
    while spare_bits < x.op.format.width and change(x.scale * 2**spare_bits) <= accuracy / 4:
        spare_bits += 1
    x = x.shifted(spare_bits)

    # A function that lies far from zero keeps its level in the offset.
    level = float(exact.min()) if np.abs(exact).min() > span else 0.0
    fit = best_fit(lambda codes: in_domain(x.scale * codes + x.offset) - level, *x.codes_for(*domain), 0.75 * accuracy)
    result = _build(fit, x.op, unit_on(grid, max(accuracy, fit.error) / 2))
    return result.plus(level).with_error(_SAFETY * (fit.error + change(x.error)))


def _build(fit: Fit, code: Op, unit: float) -> Fixed:
    if fit.rises is None:
        row, _ = _address(fit.layout, code, 0)
        return Fixed(row.look_up(np.rint(fit.values / unit).astype(np.int64)), unit, 0.0, unit / 2)

    steepest = float(np.abs(fit.rises).max()) / unit
    fraction_bits = min(
        math.ceil(math.log2(steepest + 1)), int(fit.lengths.max()).bit_length() - 1, MULTIPLIER_BITS - 1
    )
    # The values make up for the mean of what the fraction and the product each drop.
    dropped = np.maximum(2.0**-fraction_bits - 1 / fit.lengths, 0) / 2
    values = np.rint((fit.values + fit.rises * dropped) / unit + (fit.rises != 0) * 0.49).astype(np.int64)
    rises = np.rint(fit.rises / unit).astype(np.int64)
    value_format, rise_format = (format_holding(int(field.min()), int(field.max())) for field in (values, rises))

    row, fraction = _address(fit.layout, code, fraction_bits)
    words = (rises % (1 << rise_format.width)) << value_format.width | values % (1 << value_format.width)
    word = row.look_up(words)
    rise = (word >> value_format.width).wrap(rise_format)
    total = word.wrap(value_format) + (rise * fraction >> fraction_bits)
    return Fixed(total, unit, 0.0, unit * 1.5 + float(np.abs(fit.rises * dropped).max()))


def _address(layout: Uniform | Octaves, code: Op, fraction_bits: int) -> tuple[Op, Op]:
    """A code's row, and how far along that row's segment it lies."""
    if isinstance(layout, Uniform):
        fraction = (code >> layout.shift - fraction_bits).low_bits(fraction_bits)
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
