"""One lane's factors, and their products with its weight."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Value

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import ARC_CLOCKS, Schedule, weighted_width
from pfgen.core.estimator.sums import Factor
from pfgen.hdl.estimator.conversion import convert
from pfgen.hdl.estimator.unit_vector import UnitVector
from pfgen.hdl.lib.arithmetic import DelayLine, as_signed, multiply
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ring_delay import ring_delayed

_MANY_LANES = 16
"""From here on, a device runs short of flip-flops before LUTs."""


def half_turn_on(angle: Value, condition: Value) -> Value:
    """`angle`, plus π if `condition` is high."""
    return Cat(angle[:-1], angle[-1] ^ condition).as_signed()


class Lane:
    """Builds what is asked of it into `m`, once. `sources` are a particle's states and then its derived outputs.

    Counted from the states, those come `plan.derived_latency` clocks later, and `weight` at `schedule.weight`.
    `origins` comes ARC_CLOCKS later, with a bit for each state: whether its arc is measured from π.
    """

    def __init__(
        self, m: Module, plan: Plan, schedule: Schedule, name: str, sources: list[Value], weight: Value, origins: Value
    ) -> None:
        self._m, self._schedule, self._name = m, schedule, name
        self._products: dict[tuple[Factor, ...], DelayLine] = {
            (): DelayLine(m, weight, f"{name}_weight", schedule.weight)
        }
        self.factors: dict[Factor, DelayLine] = {}
        wait = ring_delayed if plan.lanes >= _MANY_LANES else delayed
        for mean in plan.means:
            factor = mean.factor
            value = convert(sources[factor.source], mean.stored, mean.summed)
            if mean.summed.angle:
                angle = delayed(m, value, f"{name}_{factor.name}_angle", ARC_CLOCKS)
                value = half_turn_on(angle, origins[factor.source])
            clock = schedule.operands([factor])
            early = wait(m, value, f"{name}_{factor.name}_early", clock - schedule.arrival(factor))
            self.factors[factor] = DelayLine(m, early, f"{name}_{factor.name}", clock)
        for direction in plan.directions:
            (cosine,), (sine,) = direction.cosines.factors, direction.sines.factors
            m.submodules[f"{name}_unit_vector_s{sine.source}"] = vector = UnitVector(direction.stored.width)
            # An angle takes fewer registers than its sine and cosine, so it is looked up as late as can be.
            looked_up = schedule.operands([sine]) - 1
            angle = delayed(m, sources[sine.source], f"{name}_angle{sine.source}", looked_up - vector.latency)
            m.d.comb += vector.angle.eq(angle)
            for factor, value in ((cosine, vector.cos), (sine, vector.sin)):
                self.factors[factor] = DelayLine(m, value, f"{name}_{factor.name}", looked_up)

    def product(self, factors: Sequence[Factor]) -> Value:
        """The weight times `factors`, at `schedule.product`."""
        return self._product(tuple(factors)).at(self._schedule.product(factors))

    def _product(self, factors: tuple[Factor, ...]) -> DelayLine:
        if factors not in self._products:
            name, clock = "_".join([self._name, "w", *(f.name for f in factors)]), self._schedule.operands(factors)
            left, right = as_signed(self._product(factors[:-1]).at(clock)), self.factors[factors[-1]].at(clock)
            product = multiply(self._m, left, right, name)[: weighted_width(factors)].as_signed()
            self._products[factors] = DelayLine(self._m, product, name, self._schedule.product(factors))
        return self._products[factors]
