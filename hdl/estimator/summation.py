"""The weighted sums of a step, over all lanes."""

from amaranth.hdl import Module, Mux, Shape, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import ARC_CLOCKS, Schedule
from pfgen.core.estimator.sums import LEAST_HEAVY, SQUARES, Sum
from pfgen.core.estimator.weights import LANE_SUM_DROPPED_BITS, PHASE_BITS, sum_width
from pfgen.formats.linear_weights import STEP_BITS
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.estimator.lane import Lane
from pfgen.hdl.estimator.rounded_square import RoundedSquare
from pfgen.hdl.estimator.scaler import OCTAVE, Scaler
from pfgen.hdl.lib.accumulator import accumulate
from pfgen.hdl.lib.arithmetic import DelayLine, summed
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import particles_signature, values_layout


def weighted_signature(plan: Plan) -> wiring.Signature:
    return particles_signature(plan.states, plan.lanes, log_weight=CARRIED_LOG_WEIGHT)


def derived_layout(plan: Plan) -> data.ArrayLayout:
    return data.ArrayLayout(values_layout(plan.derived), plan.lanes)


def lane_sums_layout(plan: Plan) -> data.ArrayLayout:
    return data.ArrayLayout(sum_width(plan.most) - LANE_SUM_DROPPED_BITS, plan.lanes)


class Summation(wiring.Component):
    """Weighs `weighted` in each lane, adds the lanes in a tree, and keeps one running total for each of `sums`.

    Counted from `last`, each is right only at `schedule.summed`; so is `octave` at `schedule.octave`, and `lane_sums`
    at `schedule.lane_sums`. At ARC_CLOCKS, `origins` has a bit for each state, which is high if it is a fine angle
    whose arc was measured from π.
    """

    def __init__(self, plan: Plan, schedule: Schedule) -> None:
        self._plan, self._schedule = plan, schedule
        shapes = {total.name: Shape(total.width(plan.most * plan.lanes), total.signed) for total in plan.sums}
        super().__init__(
            {
                "weighted": In(weighted_signature(plan)),
                "derived": In(derived_layout(plan)),
                "octave": Out(OCTAVE),
                "origins": Out(len(plan.states)),
                "sums": Out(data.StructLayout(shapes)),
                **({"lane_sums": Out(lane_sums_layout(plan))} if plan.gives_lane_sums else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, schedule, weighted = self._plan, self._schedule, self.weighted
        m.submodules.linear_weights = scaler = Scaler(plan.lanes, squares=SQUARES in plan.sums)
        m.d.comb += [
            scaler.valid.eq(weighted.valid),
            scaler.last.eq(weighted.last),
            scaler.log_weight.eq(weighted.log_weight),
            self.octave.eq(scaler.octave),
            self.origins.eq(self._origins(m)),
        ]
        self._valid = DelayLine(m, weighted.valid, "valid", 0, flag=True)
        self._phase = DelayLine(m, scaler.octave[:PHASE_BITS], "phase", schedule.octave)
        self._shift = DelayLine(m, scaler.shift, "shift", schedule.octave + 1)

        for total, term in self._terms(m, scaler).items():
            port = self.sums[total.name]
            m.d.comb += port.eq(
                self._accumulate(m, term, schedule.term(total), port.shape(), total.name, total.power, total.guard_bits)
            )
        if plan.gives_lane_sums:
            for lane, weight in enumerate(scaler.weight):
                running = self._accumulate(m, weight, schedule.weight, unsigned(sum_width(plan.most)), f"lane{lane}")
                m.d.comb += self.lane_sums[lane].eq(running[LANE_SUM_DROPPED_BITS:])
        return m

    def _terms(self, m: Module, scaler: Scaler) -> dict[Sum, Value]:
        """What each clock adds to each sum, at `schedule.term`. It is noise in a clock without particles."""
        plan, schedule = self._plan, self._schedule
        lanes, heavy = [], []
        for i, weight in enumerate(scaler.weight):
            sources = [view[name] for view in (self.weighted.state[i], self.derived[i]) for name, _ in view.shape()]
            lanes.append(Lane(m, plan, schedule, f"lane{i}", sources, weight, self.origins))
            heavy.append(DelayLine(m, weight[LEAST_HEAVY.bit_length() - 1 :].any(), f"heavy{i}", schedule.weight))

        terms = {
            total: summed(m, [lane.product(total.factors) for lane in lanes], total.name)
            for total in plan.sums
            if total.kind == "product"
        }
        if SQUARES in plan.sums:
            terms[SQUARES] = summed(m, list(scaler.square), SQUARES.name)
        for moment in (moment for moment in plan.moments if moment.total.kind == "rounded"):
            factor = moment.first.factor
            m.submodules[f"square_{factor.name}"] = square = RoundedSquare(factor, plan.lanes)
            clock = schedule.product([factor])
            for i, lane in enumerate(lanes):
                m.d.comb += [
                    square.weighted[i].eq(lane.product([factor])),
                    square.value[i].eq(lane.factors[factor].at(clock)),
                    square.heavy[i].eq(heavy[i].at(clock)),
                ]
            terms[moment.total] = square.term
            if moment.residue:
                terms[moment.residue] = square.residue
        return terms

    def _accumulate(
        self, m: Module, term: Value, clock: int, shape: Shape, name: str, power: int = 1, guard_bits: int = 0
    ) -> Value:
        """The running total of a `term` that comes `clock` clocks after its particles. It follows by two more."""
        for bit, doubles in enumerate(self._phase.at(clock)):
            term = Mux(doubles, term.shift_left(power << bit), term)
        term = delayed(m, Mux(self._valid.at(clock), term, 0), f"term_{name}").shift_left(guard_bits)
        shift, step_bits = self._shift.at(clock), power * STEP_BITS
        return accumulate(m, term, shift, f"sum_{name}", shape=shape, step_bits=step_bits, early_shift=True)

    def _origins(self, m: Module) -> Value:
        """Each fine angle's origin is 0 or π, whichever is nearer to the step's first particle."""
        plan, weighted = self._plan, self.weighted
        origins, first = Signal(len(plan.states), reset_less=True, name="origin"), Signal(init=1)
        with m.If(weighted.valid):
            m.d.sync += first.eq(weighted.last)
        for source in (plan.source(direction.name) for direction in plan.directions if direction.arc):
            quadrant = weighted.state[0][f"s{source}"][-2:]
            with m.If(weighted.valid & first):
                m.d.sync += origins[source].eq(quadrant.xor())
        return delayed(m, origins, "origins", ARC_CLOCKS - 1)
