"""One step's statistics, from its weighted particles."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.plan import ANGLE_SD_SCALE, ESS_SCALE, EXTRA_BITS, OFFSET_SHIFT, VECTOR_POINT, Plan
from pfgen.core.estimator.schedule import FLAGS_CLOCK, Schedule
from pfgen.core.estimator.sums import SQUARES, Sum
from pfgen.core.estimator.tables import LOG_BITS
from pfgen.formats.linear_weights import EXPONENT, STEP_BITS
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS
from pfgen.hdl.estimator.centring import Centring
from pfgen.hdl.estimator.cordic import Cordic
from pfgen.hdl.estimator.divider import Divider
from pfgen.hdl.estimator.heaviest import Heaviest
from pfgen.hdl.estimator.ratios import Ratios
from pfgen.hdl.estimator.scaler import scaled_signature
from pfgen.hdl.estimator.summation import Summation, derived_layout, lane_sums_layout, particles_signature
from pfgen.hdl.lib.arithmetic import add, held, magnitude, ticks
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import packet_layout, shape_of, status_signature

_FINE_BITS = LOG_BITS - LOG_FRACTION_BITS
_HALF = 1 << _FINE_BITS - 1


def summary_ports(plan: Plan) -> dict[str, wiring.Member]:
    totals = {
        "summed": Out(1),
        "lane_sums": Out(lane_sums_layout(plan)),
        "exponent": Out(shape_of(EXPONENT)),
        "valid": Out(1),
        "log_mean": Out(shape_of(CARRIED_LOG_WEIGHT)),
    }
    return {
        "weighted": In(particles_signature(plan)),
        "status": In(status_signature()),
        "scaled": Out(scaled_signature(plan.lanes)),
        "totals": Out(wiring.Signature(totals)),
        "estimate": Out(wiring.Signature({"valid": Out(1), "word": Out(plan.packet.width)})),
    }


class Summary(wiring.Component):
    """`Estimator` for a bare plan. `derived` follows `weighted` by `plan.derived_latency` clocks."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._schedule = plan, Schedule(plan)
        super().__init__({**summary_ports(plan), "derived": In(derived_layout(plan))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, schedule = self._plan, self._schedule
        self._tick = tick = ticks(m, self.weighted.valid & self.weighted.last, schedule.latency)
        m.submodules.summation = self._summation = summation = Summation(plan, schedule)
        wiring.connect(m, wiring.flipped(self.weighted), summation.weighted)
        wiring.connect(m, summation.scaled, wiring.flipped(self.scaled))

        widest = max((plan.packet[column].format.width for column in schedule.slots), default=1)
        self._ratios = Ratios(m, schedule, tick, self._sum(plan.weights, 0), widest)
        count = self._count(m)
        log_mean = self._log_mean(m, count)
        columns = self._linear(m) | self._circular(m) | self._heaviest(m)
        if "ess" in plan.outputs:
            columns["ess"] = self._ess(m, count)
        if "likelihood" in plan.outputs:
            columns["log_likelihood"] = self._log_likelihood(m, log_mean)
        columns["flags"] = held(m, Cat(self.status.saturated, self.status.lost), "flags", tick[FLAGS_CLOCK])
        self._ratios.build()

        word = packet_layout(plan.packet)(self.estimate.word)
        m.d.comb += [word[field.name].eq(columns[field.name]) for field in plan.packet.fields]
        m.d.comb += [
            summation.derived.eq(self.derived),
            self.totals.summed.eq(tick[schedule.lane_sums]),
            self.totals.lane_sums.eq(summation.lane_sums),
            self.totals.exponent.eq(summation.exponent),
            self.totals.valid.eq(tick[schedule.totals]),
            self.totals.log_mean.eq(log_mean.shift_right(_FINE_BITS)),
            self.estimate.valid.eq(tick[schedule.latency]),
        ]
        return m

    def _sum(self, total: Sum, point: int) -> Value:
        return self._summation.sums[total.name].shift_right(total.point - point)

    def _count(self, m: Module) -> Value:
        """The step's particles in each lane."""
        if not self._plan.count_varies:
            return Const(self._plan.most)
        running = Signal(range(self._plan.most + 1), init=1)
        with m.If(self.weighted.valid):
            m.d.sync += running.eq(Mux(self.weighted.last, 1, running + 1))
        return held(m, running, "count", self._tick[0])

    def _log_mean(self, m: Module, count: Value) -> Value:
        """log2 of the mean weight, plus half a code of `totals.log_mean`, which truncation then rounds."""
        constant = Const(self._plan.log_mean_constant + _HALF)
        if self._plan.count_varies:
            log_count, valid = self._ratios.logarithm(self._schedule.count_slot, count)
            constant = held(m, constant - log_count, "per_particle", valid)
        octaves = self._summation.exponent.shift_left(LOG_BITS + (STEP_BITS - 1).bit_length())
        base = delayed(m, octaves + constant, "log_mean_base")
        log_mean = Signal(signed(CARRIED_LOG_WEIGHT.width + _FINE_BITS), reset_less=True)
        with m.If(self._ratios.log_weights_valid):
            m.d.sync += log_mean.eq(self._ratios.log_weights + base)
        return log_mean

    def _log_likelihood(self, m: Module, log_mean: Value) -> Value:
        observed = held(m, self.status.observed, "observed", self._tick[0])
        offset = held(m, self.status.log_offset - (_HALF >> OFFSET_SHIFT), "log_offset", self._tick[0])
        return delayed(m, Mux(observed, log_mean + offset.shift_left(OFFSET_SHIFT), 0), "log_likelihood")

    def _ess(self, m: Module, count: Value) -> Value:
        ess, valid = self._ratios.inverse("ess", self._sum(SQUARES, 0), ESS_SCALE)
        ess = ess[: self._plan.packet["ess"].format.width]
        whole, most = ess[EXTRA_BITS:], count.shift_left(self._plan.lane_bits)
        return held(m, Mux(whole >= most, most << EXTRA_BITS, Mux(whole == 0, 1 << EXTRA_BITS, ess)), "ess", valid)

    def _sd(self, m: Module, column: str, name: str, variance: Value, scale: Value | int) -> Value:
        """Rounding can leave `variance` just below zero."""
        root, valid = self._ratios.root(column, variance[:-1], scale)
        return held(m, Mux(variance[-1], 0, root), f"sd_{name}", valid)

    def _linear(self, m: Module) -> dict[str, Value]:
        plan, schedule = self._plan, self._schedule
        weights = self._sum(plan.weights, plan.point)
        dividers = {mean.name: Divider(mean.width, len(weights)) for mean in plan.means}
        for mean in plan.means:
            m.submodules[f"divider_{mean.total.name}"] = divider = dividers[mean.name]
            m.d.comb += [
                divider.start.eq(self._tick[schedule.mean_start(mean)]),
                divider.dividend.eq(self._sum(mean.total, plan.point)),
                divider.weights.eq(weights),
            ]
        columns = {name: divider.mean for name, divider in dividers.items()}

        for moment in plan.moments:
            name, first, second = moment.total.name, dividers[moment.first.name], dividers[moment.second.name]
            m.submodules[f"centring_{name}"] = centring = Centring(plan, moment)
            m.d.comb += [
                centring.start.eq(self._tick[schedule.moment_start(moment)]),
                centring.products.eq(self._sum(moment.total, moment.total.point)),
            ]
            if moment.is_variance:
                m.d.comb += centring.correction.eq(first.correction)
                columns[moment.column] = self._sd(m, moment.column, name, centring.value, centring.scale)
                continue
            both = (first.correction + second.correction).shift_right(1)
            m.d.comb += [
                centring.correction.eq(delayed(m, both, f"correction_{name}")),
                centring.opposed.eq(delayed(m, first.up ^ second.up, f"opposed_{name}")),
            ]
            size, valid = self._ratios.quotient(moment.column, magnitude(centring.value), centring.scale)
            sign = centring.value[-1]
            columns[moment.column] = held(m, add(size ^ sign.replicate(len(size)), Const(0), sign), name, valid)
        return columns

    def _circular(self, m: Module) -> dict[str, Value]:
        columns = {}
        for direction in self._plan.directions:
            name, weights = direction.sines.name, self._sum(self._plan.weights, VECTOR_POINT)
            m.submodules[f"cordic_{name}"] = cordic = Cordic(direction, len(weights))
            m.d.comb += [
                cordic.start.eq(self._tick[self._schedule.direction_start(direction)]),
                cordic.cosines.eq(self._sum(direction.cosines, VECTOR_POINT)),
                cordic.sines.eq(self._sum(direction.sines, VECTOR_POINT)),
                cordic.weights.eq(weights),
            ]
            columns[direction.name] = cordic.mean
            if direction.sd_column:
                columns[direction.sd_column] = self._sd(m, direction.sd_column, name, cordic.shortfall, ANGLE_SD_SCALE)
        return columns

    def _heaviest(self, m: Module) -> dict[str, Value]:
        if "heaviest" not in self._plan.outputs:
            return {}
        m.submodules.heaviest = heaviest = Heaviest(particles_signature(self._plan))
        wiring.connect(m, wiring.flipped(self.weighted), heaviest.weighted)
        return {f"{name}_heaviest": heaviest.state[f"s{i}"] for i, name in enumerate(self._plan.states)}
