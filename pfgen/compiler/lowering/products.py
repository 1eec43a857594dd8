"""Products of any width, from 18×18 multipliers."""

import math

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.lowering.arithmetic import WIDEST_SUM, bits_for, long_product
from pfgen.compiler.lowering.fixed import Fixed

Factor = tuple[Fixed, Need]


def multiply(a: Factor, b: Factor, need: Need) -> Fixed:
    x, y = (_operand(*factor) for factor in _kept_in_bounds(a, b, need))
    error = x.swing * y.error + y.swing * x.error + x.error * y.error
    return long_product(x, y, need.resolution).with_error(error).saturated(need.ceiling)


def _kept_in_bounds(a: Factor, b: Factor, need: Need) -> list[Factor]:
    """Saturates factors whose product could not be held, each in proportion to how far it goes beyond its use."""
    room = need.resolution * 2.0 ** (WIDEST_SUM - 2)
    if a[0].reach * b[0].reach <= room:
        return [a, b]
    used = [min(value.reach, own.typical) for value, own in (a, b)]
    excesses = [value.reach / size for (value, _), size in zip((a, b), used, strict=True)]
    spare = max(room / (used[0] * used[1]), 2.0**8)
    allowed = [max(math.sqrt(spare), spare / other) for other in reversed(excesses)]
    return [
        (value.saturated(size * times), own) for (value, own), size, times in zip((a, b), used, allowed, strict=True)
    ]


def _operand(value: Fixed, need: Need) -> Fixed:
    """Rounded to as few multipliers as keep its accuracy."""
    bits = bits_for(value.reach, 2 * need.accuracy)
    if value.op.kind == "gaussian":
        value = value.rounded(-1)  # a draw lies halfway between codes, so one more bit holds it exactly
    return value.as_operand(need.resolution, bits)
