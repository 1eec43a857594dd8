"""Number formats from a variable's range."""

import math

from pfgen.formats.fixed_point import Format, signed_width
from pfgen.graph.traced_model import Variable

LEAST_READING_BITS = 18
MOST_BITS = 32
"""Of a field at the ports."""


def plain_format(variable: Variable, bits: int) -> Format:
    """The rule of version 0.1: signed, with no offset, and with the variable's own resolution or else `bits` bits."""
    reach = max(-variable.low, variable.high)
    if variable.resolution is None:
        lsb = 2.0 ** (math.ceil(math.log2(reach)) + 1 - bits)
    elif variable.angle:
        bits = math.ceil(math.log2(math.tau / variable.resolution))
    else:
        lsb = 2.0 ** math.floor(math.log2(variable.resolution))
        bits = math.floor(reach / lsb).bit_length() + 1
    return Format.for_angle(max(bits, 2)) if variable.angle else Format(bits, lsb)


def covering(
    variable: Variable, step: float, *, least_bits: int = 2, most_bits: int = 256, holds_top: bool = False
) -> Format:
    """The narrowest format with at most this step, within the limits on its width, and an offset if that saves a bit.

    Unless it `holds_top`, it may fall one step short of the range's upper end.
    """
    span = variable.high - variable.low
    step = min(max(step, math.ldexp(span, -most_bits)), span / 2 ** (least_bits - 1))
    if variable.angle:
        return Format.for_angle(min(math.ceil(math.log2(math.tau / step) - 1e-9), most_bits))
    lsb = 2.0 ** math.floor(math.log2(step))
    while True:
        low, high = math.ceil(variable.low / lsb), math.floor(variable.high / lsb) - (not holds_top)
        plain, centred = signed_width(low, high), max(high - low, 2).bit_length()
        if plain <= min(centred, most_bits):
            return Format(plain, lsb)
        if centred <= most_bits:
            half = 1 << (centred - 1)
            return Format(centred, lsb, offset=lsb * _roundest(high - half + 1, low + half))
        lsb *= 2


def _roundest(low: int, high: int) -> int:
    """The number from `low` to `high` that ends in the most zero bits."""
    shift = max((low ^ high).bit_length() - 1, 0)
    return high >> shift << shift


def code_range(variable: Variable, number_format: Format) -> tuple[int, int]:
    """The codes that lie within the variable's range."""
    if variable.angle:
        return number_format.lowest, number_format.highest
    low, high = ((end - number_format.offset) / number_format.lsb for end in (variable.low, variable.high))
    return max(math.ceil(low), number_format.lowest), min(math.floor(high), number_format.highest)


def holds_range(variable: Variable, number_format: Format) -> bool:
    low, high = code_range(variable, number_format)
    return low < high
