"""When the estimator does each thing, in clocks after a step's last weighted particle."""

from collections.abc import Sequence

from pfgen.core.estimator.plan import Direction, Mean, Moment, Plan
from pfgen.core.estimator.sums import SQUARES, Factor, Sum
from pfgen.core.estimator.tables import STRETCHING_ROTATIONS
from pfgen.formats.hard_blocks import MULTIPLIER_CLOCKS
from pfgen.formats.linear_weights import SCALER_CLOCKS, WEIGHT_BITS

LIMB_BITS = 17
"""Unsigned bits that one multiplier takes of each operand."""

FLAGS_CLOCK = 2
"""When the status's flags cover the whole step. The next `start` may come in this clock."""

SINE_CLOCKS = 2
LOGARITHM_CLOCKS = 5
POWER_CLOCKS = 4
RATIO_CLOCKS = 2 + POWER_CLOCKS
"""From a logarithm to its column's code."""

SHORTFALL_CLOCKS = 2 * STRETCHING_ROTATIONS + 2


def limbs(signed_width: int) -> int:
    return max(1, -(-(signed_width - 1) // LIMB_BITS))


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
    """`slots` has the clock in which each ratio column's value goes to the one logarithm that they share."""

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

        ready = {moment.column: self.moment_start(moment) + moment.first.moves for moment in plan.moments}
        ready |= {d.sd_column: self.direction_start(d) + SHORTFALL_CLOCKS for d in plan.directions if d.sd_column}
        if "ess" in plan.outputs:
            ready["ess"] = self.held(SQUARES)
        self.slots: dict[str, int] = {}
        slot = self.weights_slot
        for column in sorted(ready, key=ready.__getitem__):
            self.slots[column] = slot = max(ready[column], slot + 1)

        self.latency = max(
            self.totals + 1,
            *(self.mean_start(mean) + mean_clocks(mean) for mean in plan.means),
            *(self.direction_start(direction) + direction_clocks(direction) for direction in plan.directions),
            *(self.logarithm(slot) + RATIO_CLOCKS + 1 for slot in self.slots.values()),
            0,
        )

    def arrival(self, factor: Factor) -> int:
        """A particle's factor exists, counted from the particle."""
        if factor.function:
            return SINE_CLOCKS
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
        if mean not in self._plan.state_means or not self._plan.moments:
            return self.held(mean.total)
        firsts = (self.held(other.total) for other in self._plan.state_means)
        return max(*firsts, *(self.held(moment.total) - _lag(moment) for moment in self._plan.moments))

    def moment_start(self, moment: Moment) -> int:
        return self.mean_start(moment.first) + _lag(moment)

    def direction_start(self, direction: Direction) -> int:
        return max(self.held(direction.cosines), self.held(direction.sines))

    def logarithm(self, slot: int) -> int:
        """The logarithm of the value in `slot` is out."""
        return slot + 1 + LOGARITHM_CLOCKS


def _lag(moment: Moment) -> int:
    """Clocks from a divider's move to its correction of the moment."""
    return 1 if moment.is_variance else 2
