"""atan2, as an unrolled CORDIC in vectoring mode (Volder, 1959)."""

import math

from pfgen.compiler.lowering.fixed import Fixed
from pfgen.formats.fixed_point import Format

_GAIN = 1.647
_MOST_ITERATIONS = 32
_WIDEST = 48


def atan2(y: Fixed, x: Fixed, accuracy: float, least_radius: float, true_least_radius: float) -> Fixed:
    """`y` and `x` are plain codes of one scale. Vectors shorter than `least_radius` get less than the accuracy."""
    iterations = min(max(math.ceil(math.log2(2 / accuracy)) + 1, 4), _MOST_ITERATIONS)
    angle_format = Format.for_angle(iterations + 5)
    longest = math.hypot(x.op.largest, y.op.largest)
    wanted = math.ceil(math.log2(x.scale / least_radius)) + iterations + 2
    guard = min(wanted, _WIDEST - math.ceil(math.log2(longest + 1)))
    across, along = y.op << guard, x.op << guard
    reach = longest * 2.0**guard * _GAIN + 4 * iterations

    circuit = x.op.circuit
    behind = along.below(0)
    angle = behind.select(circuit.constant(angle_format.lowest), circuit.constant(0))
    across, along = behind.select(~across, across), behind.select(~along, along)
    for i in range(iterations):
        below = across.below(0)
        angle = angle.add_or_subtract(circuit.constant(angle_format.encode(math.atan(2.0**-i))), below)
        next_across = across.add_or_subtract(along >> i, across.at_least(0))
        if 2 * i <= iterations + 2:  # later turns are too small to lengthen the vector
            along = along.add_or_subtract(across >> i, below).known_within(-4 * iterations, math.ceil(reach))
        left = math.ceil(reach * 2.0**-i) + 4 * iterations
        across = next_across.known_within(-left, left)

    wobble = math.hypot(x.error, y.error) + (iterations + 2) * x.scale * 2.0**-guard
    drift = math.asin(wobble / true_least_radius) if wobble < true_least_radius else math.pi
    error = drift + 2.0 ** (2 - iterations) + iterations * angle_format.lsb / 2
    return Fixed(angle.wrap(angle_format), angle_format.lsb, 0.0, error)
