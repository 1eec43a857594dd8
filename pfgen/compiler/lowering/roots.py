"""A square root over many octaves, from a table of two.

A table of them all would fill several block RAMs. This takes a few hundred LUTs more, which suits what is built once.
"""

import math

import numpy as np

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.lowering.fixed import Fixed, octaves
from pfgen.compiler.lowering.function_table import function_table

_NARROWEST, _WIDEST = 24, 61
_FINEST_SHARE = 2.0**-17


def scaled_root(x: Fixed, of_argument: Need, need: Need, grid: float) -> Fixed | None:
    """√(m × 4^h) as √m × 2^h, on `grid`. None if a plain table serves better."""
    if need.relative < _FINEST_SHARE:
        return None
    fraction_bits = math.ceil(-math.log2(need.relative)) + 1
    x = x.upright().as_operand(of_argument.resolution, _WIDEST)
    code = x.op.clip(0, max(x.op.high, 0))
    if not _NARROWEST <= code.format.width <= _WIDEST - fraction_bits:
        return None
    halves = (code >> 1).bit_length() >> 1
    shifts = [(1 << bit, (halves >> bit).low_bits(1)) for bit in range(halves.format.width)]
    bits = code << fraction_bits
    for shift, is_wanted in reversed(shifts):
        bits = is_wanted.select(bits >> 2 * shift, bits).low_bits(fraction_bits + 2 * shift)
    step, unit = 2.0**-fraction_bits, math.sqrt(x.scale)
    mantissa = Fixed(bits, step, step / 2, step / 2)
    accuracy = need.relative / 2
    table = function_table(
        np.sqrt, mantissa, (1.0, 4.0), Need(step, step, centre=2.0), Need(accuracy / 4, accuracy), grid / unit
    ).value.rounded(0)
    most, shifted = (
        halves.high,
        code.at_least(1).select(table.op, code.circuit.constant(0)).low_bits(table.op.high.bit_length()),
    )
    widest = shifted.format.width + most
    for shift, is_wanted in shifts:
        shifted = is_wanted.select(shifted << shift, shifted).low_bits(widest)
    result = Fixed(shifted, table.scale * unit)
    error = table.error * unit * 2**most + result.scale + math.sqrt(x.error)
    return result.with_error(error).rounded(max(octaves(need.resolution / result.scale), 0), exactly=False)
