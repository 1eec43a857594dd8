"""One lane's products and running sums."""

from amaranth.hdl import Cat, Module, Shape, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import ARC_CLOCKS, Schedule, weighted_width
from pfgen.core.estimator.sums import SQUARES_DROPPED_BITS, Factor, Sum
from pfgen.formats.linear_weights import SCALER_CLOCKS, WEIGHT_BITS
from pfgen.hdl.estimator.conversion import convert
from pfgen.hdl.estimator.scaler import SHIFT
from pfgen.hdl.estimator.unit_vector import UnitVector
from pfgen.hdl.lib.accumulator import accumulate
from pfgen.hdl.lib.arithmetic import DelayLine, as_signed, held, multiply
from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import values_layout


def sums_layout(plan: Plan, count: int) -> data.StructLayout:
    return data.StructLayout({total.name: Shape(total.width(count), total.signed) for total in plan.sums})


def half_turn_on(angle: Value, condition: Value) -> Value:
    """`angle`, plus π if `condition` is high."""
    return Cat(angle[:-1], angle[-1] ^ condition).as_signed()


class Lane(wiring.Component):
    """Adds a particle's terms to `sums`, each of which shows it in the clock after `schedule.term`.

    Counted from `valid` and `state`, `derived` comes `plan.derived_latency` clocks later, `weight` SCALER_CLOCKS later,
    and `shift` one clock before `weight`. `origins` comes ARC_CLOCKS later, with a bit for each state: whether its arc
    is measured from π.
    """

    def __init__(self, plan: Plan, schedule: Schedule) -> None:
        self._plan, self._schedule = plan, schedule
        super().__init__(
            {
                "valid": In(1),
                "state": In(values_layout(plan.states)),
                "derived": In(values_layout(plan.derived)),
                "origins": In(len(plan.states)),
                "weight": In(WEIGHT_BITS),
                "shift": In(SHIFT),
                "sums": Out(sums_layout(plan, plan.most)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        shift = DelayLine(m, self.shift, "shift", SCALER_CLOCKS - 1)
        terms = self._terms(m)
        for total in self._plan.sums:
            port = self.sums[total.name]
            term = terms[total].shift_left(total.guard_bits)
            early_shift = shift.at(schedule.term(total) - 1)
            name, shape = f"sum_{total.name}", port.shape()
            m.d.comb += port.eq(
                accumulate(m, term, early_shift, name, shape=shape, step_bits=total.step_bits, early_shift=True)
            )
        return m

    def _terms(self, m: Module) -> dict[Sum, Value]:
        """Each sum's term. A second moment's comes from its first factor's, which the plan lists before it."""
        schedule, factors = self._schedule, self._factors(m)
        weight = DelayLine(m, self.weight, "weight", SCALER_CLOCKS)
        products: dict[tuple[Factor, ...], DelayLine] = {}
        terms = {self._plan.weights: self.weight}
        for total in self._plan.sums:
            if total.squares:
                operand = weight.at(schedule.operands[total])
                terms[total] = multiplied(m, operand, operand, total.name)[SQUARES_DROPPED_BITS:]
            elif total.factors:
                *inner, outer = total.factors
                clock = schedule.operands[total]
                left = products[tuple(inner)].at(clock) if inner else as_signed(weight.at(clock))
                product = multiply(m, left, factors[outer].at(clock), total.name)
                terms[total] = product[: weighted_width(total.factors)].as_signed()
                products[total.factors] = DelayLine(m, terms[total], total.name, schedule.term(total))
        return terms

    def _factors(self, m: Module) -> dict[Factor, DelayLine]:
        plan, schedule = self._plan, self._schedule
        sources = [view[name] for view in (self.state, self.derived) for name, _ in view.shape()]
        values = {}
        for mean in plan.means:
            value = convert(sources[mean.factor.source], mean.stored, mean.summed)
            if mean.summed.angle:
                angle = delayed(m, value, f"{mean.factor.name}_angle", ARC_CLOCKS)
                value = half_turn_on(angle, self.origins[mean.factor.source])
            values[mean.total] = value
        for direction in plan.directions:
            source = direction.cosines.factors[0].source
            m.submodules[f"unit_vector_s{source}"] = vector = UnitVector(direction.stored.width)
            m.d.comb += vector.angle.eq(sources[source])
            values |= {direction.cosines: vector.cos, direction.sines: vector.sin}

        valid = DelayLine(m, self.valid, "valid", 0, flag=True)
        factors = {}
        for total, value in values.items():
            (factor,), clock = total.factors, schedule.operands[total]
            early = delayed(m, value, f"{factor.name}_early", clock - 1 - schedule.arrival(factor))
            # Between particles the weight is zero, but a simulator makes zero times X into X.
            factors[factor] = DelayLine(m, held(m, early, factor.name, valid.at(clock - 1)), factor.name, clock)
        return factors
