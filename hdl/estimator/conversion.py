"""A change of number format."""

from fractions import Fraction

from amaranth.hdl import Const, Mux, Value

from pfgen.formats.fixed_point import Format
from pfgen.hdl.lib.arithmetic import add, as_signed
from pfgen.hdl.ports import shape_of


def convert(code: Value, source: Format, target: Format) -> Value:
    """The nearest code of `target`, in the same clock. Ties go up and down by turns, so there is no bias.

    An angle wraps, and anything else stops at the ends of `target`.
    """
    shift, addend = source.conversion_to(target)
    nearest = as_signed(code)
    if shift > 0:
        odd = nearest.shift_right(shift)[0]
        just_under_half = (1 << (shift - 1)) - 1
        nearest = add(nearest, as_signed(Const(addend + just_under_half)), odd)
    elif addend:
        nearest += addend
    nearest = nearest.shift_right(shift)

    least, most = ((end + addend) / Fraction(2) ** shift for end in (source.lowest, source.highest))
    if not target.angle and (least < target.lowest or most > target.highest):
        negative = nearest[-1]
        above = nearest.shift_right(target.width - target.signed)
        beyond = (above != 0) & (above != -1) if target.signed else above != 0
        nearest = Mux(beyond, Mux(negative, target.lowest, target.highest), nearest)
    bits = (nearest | Const(0, shape_of(target)))[: target.width]  # The constant extends the sign.
    return bits.as_signed() if target.signed else bits
