"""The weighted sums of a step, over all lanes."""

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import ARC_CLOCKS, Schedule
from pfgen.core.estimator.sums import Sum
from pfgen.formats.linear_weights import EXPONENT, sum_width
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.estimator.lane import Lane, sums_layout
from pfgen.hdl.estimator.scaler import Scaler, scaled_signature, shift_between
from pfgen.hdl.lib.arithmetic import held, ticks, tree
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import particles_signature, values_layout


def weighted_signature(plan: Plan) -> wiring.Signature:
    return particles_signature(plan.states, plan.lanes, log_weight=CARRIED_LOG_WEIGHT)


def derived_layout(plan: Plan) -> data.ArrayLayout:
    return data.ArrayLayout(values_layout(plan.derived), plan.lanes)


def lane_sums_layout(plan: Plan) -> data.ArrayLayout:
    return data.ArrayLayout(sum_width(plan.most), plan.lanes)


class Summation(wiring.Component):
    """Sums `weighted` in each lane, brings the lanes to the largest `exponent`, and adds them.

    The lanes' own accumulators do the aligning, as if for one more particle of no weight. Each of `sums` is ready at
    `schedule.held`, and holds; so does `exponent`. `lane_sums` is right only at `schedule.lane_sums`. `origins` has a
    bit for each state, which is high if it is a fine angle whose arc was measured from π.
    """

    def __init__(self, plan: Plan, schedule: Schedule) -> None:
        self._plan, self._schedule = plan, schedule
        super().__init__(
            {
                "weighted": In(weighted_signature(plan)),
                "derived": In(derived_layout(plan)),
                "scaled": Out(scaled_signature(plan.lanes)),
                "exponent": Out(signed(EXPONENT.width)),
                "origins": Out(len(plan.states)),
                "lane_sums": Out(lane_sums_layout(plan)),
                "sums": Out(sums_layout(plan, plan.most * plan.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, schedule, weighted = self._plan, self._schedule, self.weighted
        tick = ticks(m, weighted.valid & weighted.last, max(map(schedule.held, plan.sums)) - 1)
        m.submodules.scaler = scaler = Scaler(plan.lanes)
        m.d.comb += [
            scaler.valid.eq(weighted.valid),
            scaler.last.eq(weighted.last),
            scaler.log_weight.eq(weighted.log_weight),
        ]
        wiring.connect(m, scaler.scaled, wiring.flipped(self.scaled))

        largest = tree(list(scaler.early_exponent), lambda a, b, node: delayed(m, Mux(a > b, a, b), f"largest{node}"))
        m.d.comb += self.exponent.eq(held(m, largest, "common_exponent", tick[schedule.exponent]))

        origins = self._origins(m)
        m.d.comb += self.origins.eq(held(m, origins, "step_origins", tick[ARC_CLOCKS]))
        lanes = [Lane(plan, schedule) for _ in range(plan.lanes)]
        for i, lane in enumerate(lanes):
            m.submodules[f"lane{i}"] = lane
            shift = scaler.early_shift[i]
            if plan.lanes > 1:
                behind = Mux(tick[schedule.exponent], shift_between(scaler.early_exponent[i], largest), 0)
                shift |= delayed(m, behind, f"alignment{i}")
            m.d.comb += [
                lane.valid.eq(weighted.valid),
                lane.state.eq(weighted.state[i]),
                lane.derived.eq(self.derived[i]),
                lane.origins.eq(origins),
                lane.weight.eq(scaler.scaled.weight[i]),
                lane.shift.eq(shift),
                self.lane_sums[i].eq(lane.sums[plan.weights.name][plan.point :]),
            ]
        for total in plan.sums:
            whole = self._add_lanes(m, total, [lane.sums[total.name] for lane in lanes])
            m.d.comb += self.sums[total.name].eq(held(m, whole, f"all_{total.name}", tick[schedule.held(total) - 1]))
        return m

    def _origins(self, m: Module) -> Value:
        """Each fine angle's origin is 0 or π, whichever is nearer to the step's first particle."""
        plan, weighted = self._plan, self.weighted
        origins, first = Signal(len(plan.states), reset_less=True), Signal(init=1)
        with m.If(weighted.valid):
            m.d.sync += first.eq(weighted.last)
        for source in (plan.source(direction.name) for direction in plan.directions if direction.arc):
            quadrant = weighted.state[0][f"s{source}"][-2:]
            with m.If(weighted.valid & first):
                m.d.sync += origins[source].eq(quadrant.xor())
        return delayed(m, origins, "origins", ARC_CLOCKS - 1)

    @staticmethod
    def _add_lanes(m: Module, total: Sum, parts: list[Value]) -> Value:
        """An adder tree, whose last register is left to the caller."""
        if len(parts) == 1:
            return parts[0]

        def half(side: str, items: list[Value]) -> Value:
            return tree(items, lambda a, b, node: delayed(m, a + b, f"{total.name}_{side}{node}"))

        return half("low", parts[: len(parts) // 2]) + half("high", parts[len(parts) // 2 :])
