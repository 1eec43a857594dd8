"""The steps that finish a statistic one bit at a time: division, centring and the CORDIC."""

from dataclasses import dataclass
from itertools import islice

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.quantities import MOMENT_DROPPED_BITS, Direction, Mean, Moment
from pfgen.core.estimator.tables import ARCTANGENTS, STRETCHING_ROTATIONS, TURN_BITS


@dataclass(frozen=True)
class Division:
    """A mean in the format `Mean.quotient`; and for each move, its direction and what it adds to the second moment."""

    quotient: int
    ups: list[bool]
    corrections: list[int]


def divide(mean: Mean, dividend: int, weights: int) -> Division:
    """Non-restoring division: a centre moves from zero towards the mean in halving steps. The sums share a point."""
    up = dividend >= 0
    remainder = dividend
    ups, corrections = [up], []
    for _ in range(mean.moves):
        corrections.append(weights - 4 * abs(remainder))
        remainder = weights - 2 * abs(remainder)
        up ^= remainder >= 0
        ups.append(up)
    quotient = 0
    for up in ups[: mean.width + 1]:
        quotient = 2 * quotient + (1 if up else -1)
    return Division(quotient, ups[:-1], corrections)


def centre(
    plan: Plan, moment: Moment, products: int, residue: int, first: Division, second: Division
) -> tuple[int, int]:
    """The central moment times the sum of weights, as a mantissa and the log2 of its factor."""
    value = (4 * products) >> (moment.total.point - plan.point)
    scale = moment.scale
    limit = 4 << plan.settled_bit
    moves = zip(first.ups, second.ups, first.corrections, second.corrections, strict=True)
    for up, other_up, correction, other in islice(moves, moment.moves):
        if not -limit <= value < limit:
            break
        residue *= 2
        both = ((correction + other) >> 1) + (residue if up else -residue)
        value = 4 * (value + (both if up == other_up else -both))
        scale -= 2
    return value >> (2 + plan.point + MOMENT_DROPPED_BITS), scale


def rotate(direction: Direction, cosines: int, sines: int) -> tuple[int, int]:
    """A CORDIC in vectoring mode: the code of a vector's angle, and its length times the gain."""
    back = cosines < 0
    x, half_y = magnitude(cosines), sines >> 1
    turn = (back << (TURN_BITS - 1)) + direction.rounding
    for i in range(direction.rotations):
        back ^= half_y < 0
        turn += -ARCTANGENTS[i] if back else ARCTANGENTS[i]
        y = 2 * magnitude(half_y)
        half_y = y - x
        if i < STRETCHING_ROTATIONS:
            x += y >> (2 * i)
    return (turn << direction.field.width) >> TURN_BITS, x


def magnitude(value: int) -> int:
    """The absolute value as inverters make it: one short if negative."""
    return ~value if value < 0 else value
