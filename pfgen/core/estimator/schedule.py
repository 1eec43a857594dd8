"""When the estimator does each thing, in clocks after a step's last weighted particle."""

import math
from collections.abc import Sequence

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.quantities import Direction, Mean, Moment
from pfgen.core.estimator.sums import SQUARES, Factor, Sum
from pfgen.core.estimator.tables import STRETCHING_ROTATIONS
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS, MULTIPLIER_BITS, MULTIPLIER_CLOCKS
from pfgen.formats.linear_weights import SCALER_CLOCKS, WEIGHT_BITS

LIMB_BITS = MULTIPLIER_BITS - 1
"""Unsigned bits that one multiplier takes of each operand."""

FLAGS_CLOCK = 2
"""When the status's flags cover the whole step."""

SINE_CLOCKS = MEMORY_READ_CLOCKS
ARC_CLOCKS = 1
"""From an angle to its place on the circle cut open."""

LOGARITHM_CLOCKS = 5
POWER_CLOCKS = 4
LOG_RATIO_CLOCKS = 2
"""From a logarithm to that of its ratio or root."""
RATIO_CLOCKS = LOG_RATIO_CLOCKS + POWER_CLOCKS
"""From a logarithm to its column's code."""

SHORTFALL_CLOCKS = 2 * STRETCHING_ROTATIONS + 2


def limbs(signed_width: int) -> int:
    return max(1, math.ceil((signed_width - 1) / LIMB_BITS))


def product_clocks(left_width: int, right_width: int) -> int:
    """Clocks of a product of two signed numbers: the multipliers, then a tree of adders."""
    return MULTIPLIER_CLOCKS + (limbs(left_width) * limbs(right_width) - 1).bit_length()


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
        self.operands: dict[Sum, int] = {}
        """The operands of a sum's last product are at its multipliers, counted from the particle."""
        self._place_products()
        self.exponent = 1 + plan.lane_bits
        """The largest exponent of any lane is known."""
        self.lane_sums = SCALER_CLOCKS + plan.lane_bits + 1
        """Every lane's sum of weights is on that exponent."""
        self.min_gap = plan.lane_bits + 2
        """The next step's first particle may come."""
        self.count_slot = 1
        self.weights_slot = self.held(plan.weights)
        self.totals = self.logarithm(self.weights_slot) + 1

        ready = {moment.total: self.moment_start(moment) + moment.first.moves for moment in plan.moments}
        ready |= {d.sines: self.direction_start(d) + SHORTFALL_CLOCKS for d in plan.directions if d.sd_column}
        if SQUARES in plan.sums:
            ready[SQUARES] = self.held(SQUARES)
        self.slots = _queue(ready, after=self.weights_slot)
        self.log_ess = self.logarithm(self.slots[SQUARES]) + LOG_RATIO_CLOCKS if plan.gives_ess else 0
        twice = [moment.total for moment in plan.moments if moment.common and moment.is_variance]
        ready_again = {total: self.ratio(self.slots[total]) + 1 for total in twice}
        self.second_slots = _queue(ready_again, after=max(self.slots.values(), default=0))

        self.latency = max(
            self.totals + 1,
            *(self.mean_start(mean) + mean_clocks(mean) for mean in plan.means),
            *(self.direction_start(direction) + direction_clocks(direction) for direction in plan.directions),
            *(self.ratio(slot) + 1 for slot in (*self.slots.values(), *self.second_slots.values())),
            0,
        )

    def arrival(self, factor: Factor) -> int:
        """A particle's factor exists, counted from the particle."""
        if factor.function:
            return ARC_CLOCKS if factor.function == "arc" else SINE_CLOCKS
        return 0 if factor.source < len(self._plan.states) else self._plan.derived_latency

    def _place_products(self) -> None:
        """The weight visits the multipliers in turn, and so its shift the sums: no one register has to reach all."""
        plan = self._plan
        arrivals = {total: self.arrival(*total.factors) for total in plan.sums if len(total.factors) == 1}
        if SQUARES in plan.sums:
            arrivals[SQUARES] = SINE_CLOCKS  # After the states and angles, as `ess` has time to spare.
        clock = SCALER_CLOCKS - 1
        for total in sorted(arrivals, key=arrivals.__getitem__):
            self.operands[total] = clock = max(clock, arrivals[total]) + 1
        for moment in plan.moments:
            self.operands[moment.total] = max(self.term(moment.first.total), self.operands[moment.second.total])

    def term(self, total: Sum) -> int:
        """A particle's term is at the accumulator, counted from the particle."""
        if not total.factors:
            return self.operands[total] + MULTIPLIER_CLOCKS if total.squares else SCALER_CLOCKS
        *inner, outer = total.factors
        return self.operands[total] + product_clocks(weighted_width(inner), outer.width)

    def held(self, total: Sum) -> int:
        """The sum over all lanes is in its register, where it stays: after the alignment, and a tree of adders."""
        return self.term(total) + self._plan.lane_bits + 1 + max(1, self._plan.lane_bits)

    def mean_start(self, mean: Mean) -> int:
        """Dividers whose moves centre a moment all start together."""
        if mean not in self._plan.centred_means:
            return self.held(mean.total)
        firsts = (self.held(other.total) for other in self._plan.centred_means)
        return max(*firsts, *(self.held(moment.total) - _lag(moment) for moment in self._plan.moments))

    def moment_start(self, moment: Moment) -> int:
        return self.mean_start(moment.first) + _lag(moment)

    def direction_start(self, direction: Direction) -> int:
        return max(self.held(direction.cosines), self.held(direction.sines))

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
    """Clocks from a divider's move to its correction of the moment."""
    return 1 if moment.is_variance else 2
