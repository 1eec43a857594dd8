"""When the estimator does each thing, in clocks after a step's last weighted particle."""

import math
from collections.abc import Sequence

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.quantities import Direction, Mean, Moment
from pfgen.core.estimator.sums import SQUARES, Factor, Sum, limbs
from pfgen.core.estimator.tables import STRETCHING_ROTATIONS
from pfgen.core.estimator.weights import WEIGHT_BITS
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS, MULTIPLIER_CLOCKS

FLAGS_CLOCK = 2
"""When the status's flags cover the whole step."""

LEAST_GAP = 2
"""When the next step's first particle may come."""

RADIX = 4
"""Lanes whose largest octave is found in one clock."""

SINE_CLOCKS = MEMORY_READ_CLOCKS
ARC_CLOCKS = 1
"""From an angle to its place on the circle cut open."""

BOOTH_CLOCKS = 2
"""Of a product in LUTs: the rows, and their sum."""

LOGARITHM_CLOCKS = 5
POWER_CLOCKS = 4
LOG_RATIO_CLOCKS = 2
"""From a logarithm to that of its ratio or root."""
RATIO_CLOCKS = LOG_RATIO_CLOCKS + POWER_CLOCKS
"""From a logarithm to its column's code."""

SHORTFALL_CLOCKS = 2 * STRETCHING_ROTATIONS + 2


def octave_clocks(lanes: int) -> int:
    """From a log-weight to the running maximum: a tree over the lanes, and a register."""
    return math.ceil((lanes.bit_length() - 1) / (RADIX.bit_length() - 1)) + 1


def weight_clocks(lanes: int) -> int:
    """From a log-weight to its linear weight: then come the depth and the table."""
    return octave_clocks(lanes) + 1 + MEMORY_READ_CLOCKS


def product_clocks(left_width: int, right_width: int) -> int:
    """Clocks of a product of two signed numbers: the multipliers, then a tree of adders."""
    return MULTIPLIER_CLOCKS + (limbs(left_width) * limbs(right_width) - 1).bit_length()


def rounded_square_clocks(factor: Factor) -> int:
    """From a weighted value to its "rounded" term, without the tree over the lanes.

    It is rounded and multiplied. The multipliers' part then takes in the carries of the part in LUTs, and that part.
    """
    return 1 + product_clocks(factor.window_bits, factor.width) + 2


def weighted_width(factors: Sequence[Factor]) -> int:
    """Signed bits of a weight times these factors."""
    return WEIGHT_BITS + 1 + sum(factor.width - 1 for factor in factors)


def mean_clocks(mean: Mean) -> int:
    return mean.width + 2


def direction_clocks(direction: Direction) -> int:
    return 2 * direction.rotations + 2


class Schedule:
    """`slots` has the clock in which the value that comes of each sum goes to the one logarithm that they share.

    A variance with a common part goes there again, in `second_slots`, for its root.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.octave = octave_clocks(plan.lanes)
        """The step's largest octave is known."""
        self.weight = weight_clocks(plan.lanes)
        """The linear weights are out."""
        self.lane_sums = self.weight + 2
        """Every lane's own sum of weights is complete."""
        self.weights_slot = self.summed(plan.weights)
        self.count_slot = self.weights_slot - 2
        self.totals = self.logarithm(self.weights_slot) + 1

        ready = {moment.total: self.moment_start(moment) + moment.moves for moment in plan.moments}
        ready |= {d.sines: self.direction_start(d) + SHORTFALL_CLOCKS for d in plan.directions if d.sd_column}
        if SQUARES in plan.sums:
            ready[SQUARES] = self.summed(SQUARES)
        self.slots = _queue(ready, after=self.weights_slot)
        self.log_ess = self.logarithm(self.slots[SQUARES]) + LOG_RATIO_CLOCKS if plan.gives_ess else 0
        twice = [moment.total for moment in plan.moments if moment.common and moment.is_variance]
        ready_again = {total: self.ratio(self.slots[total]) + 1 for total in twice}
        self.second_slots = _queue(ready_again, after=max(self.slots.values(), default=0))

        slots = [*self.slots.values(), *self.second_slots.values()]
        self.latency = max(
            self.totals + 1,
            *(self.mean_start(mean) + mean_clocks(mean) for mean in plan.means),
            *(self.direction_start(direction) + direction_clocks(direction) for direction in plan.directions),
            *(self.ratio(slot) + 1 for slot in slots),
            0,
        )
        self.min_period = max(
            max(slots, default=self.weights_slot) - (self.count_slot if plan.count_varies else self.weights_slot) + 2,
            *(self.divider_clocks(mean) for mean in plan.means),
            *(direction_clocks(direction) for direction in plan.directions),
            0,
        )
        """To the next step's last particle, as the logarithm, dividers and CORDICs each serve one step at a time."""

    def arrival(self, factor: Factor) -> int:
        """A particle's factor exists, at the soonest, counted from the particle."""
        if factor.function:
            return ARC_CLOCKS if factor.function == "arc" else SINE_CLOCKS
        return 0 if factor.source < len(self._plan.states) else self._plan.derived_latency

    def operands(self, factors: Sequence[Factor]) -> int:
        """The last of `factors` meets the weight times those before it, counted from the particle."""
        *inner, outer = factors
        return max(self.product(inner), self.arrival(outer) + 1)

    def product(self, factors: Sequence[Factor]) -> int:
        """A weight times `factors` is out, counted from the particle."""
        if not factors:
            return self.weight
        return self.operands(factors) + product_clocks(weighted_width(factors[:-1]), factors[-1].width)

    def term(self, total: Sum) -> int:
        """The term of all lanes together is out of its tree of adders, counted from the particles."""
        if total.kind == "rounded":
            in_a_lane = self.product(total.factors[:1]) + rounded_square_clocks(total.factors[0])
        else:
            in_a_lane = self.product(total.factors)
        return in_a_lane + self._plan.lane_bits

    def summed(self, total: Sum) -> int:
        """The one clock in which the sum is complete: after the shift by the phase, and the accumulator."""
        return self.term(total) + 2

    def mean_start(self, mean: Mean) -> int:
        """Dividers whose moves centre a moment all start together."""
        plan = self._plan
        if mean not in plan.centred_means:
            return self.summed(mean.total)
        firsts = (self.summed(other.total) for other in plan.centred_means)
        return max(*firsts, *(self.summed(moment.total) - _lag(moment) for moment in plan.moments))

    def divider_clocks(self, mean: Mean) -> int:
        """For how long a divider needs the sum of weights."""
        return max(mean.moves, mean.width + 1)

    def moment_start(self, moment: Moment) -> int:
        return self.mean_start(moment.first) + _lag(moment)

    def direction_start(self, direction: Direction) -> int:
        return max(self.summed(direction.cosines), self.summed(direction.sines))

    def logarithm(self, slot: int) -> int:
        """The logarithm of the value in `slot` is out."""
        return slot + 1 + LOGARITHM_CLOCKS

    def ratio(self, slot: int) -> int:
        """The ratio or root of the value in `slot` is out."""
        return self.logarithm(slot) + RATIO_CLOCKS


def _queue(ready: dict[Sum, int], after: int) -> dict[Sum, int]:
    """A clock of its own for each, first come first served."""
    slots = {}
    for total in sorted(ready, key=ready.__getitem__):
        slots[total] = after = max(ready[total], after + 1)
    return slots


def _lag(moment: Moment) -> int:
    """Clocks from a divider's move to its correction of the moment. A residue, or a second divider, takes an adder."""
    return 1 if moment.is_variance and not moment.residue else 2
