"""One step's statistics, from its weighted particles."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.fields import EXTRA_BITS, ess_field, offset_shift
from pfgen.core.estimator.plan import ESS_SCALE, Plan
from pfgen.core.estimator.quantities import VECTOR_POINT, Direction, Moment
from pfgen.core.estimator.schedule import FLAGS_CLOCK, Schedule
from pfgen.core.estimator.sums import SQUARES, Sum
from pfgen.core.estimator.tables import LOG_BITS
from pfgen.core.timing import LEAST_REST
from pfgen.formats.linear_weights import EXPONENT, STEP_BITS
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS
from pfgen.hdl.estimator.centring import Centring
from pfgen.hdl.estimator.common import common_code, table_row
from pfgen.hdl.estimator.conversion import convert
from pfgen.hdl.estimator.cordic import Cordic
from pfgen.hdl.estimator.divider import Divider
from pfgen.hdl.estimator.heaviest import Heaviest
from pfgen.hdl.estimator.lane import half_turn_on
from pfgen.hdl.estimator.log_and_power import LOGARITHM
from pfgen.hdl.estimator.ratios import Ratios
from pfgen.hdl.estimator.scaler import scaled_signature
from pfgen.hdl.estimator.summation import Summation, derived_layout, lane_sums_layout, weighted_signature
from pfgen.hdl.lib.arithmetic import add, as_signed, held, inverted_if, magnitude, ticks
from pfgen.hdl.lib.latency import require_in_time
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import packet_layout, shape_of, status_signature

_FINE_BITS = LOG_BITS - LOG_FRACTION_BITS
_HALF = 1 << (_FINE_BITS - 1)


def summary_ports(plan: Plan) -> dict[str, wiring.Member]:
    totals = {
        "summed": Out(1),
        "lane_sums": Out(lane_sums_layout(plan)),
        "exponent": Out(shape_of(EXPONENT)),
        "valid": Out(1),
        "log_mean": Out(shape_of(CARRIED_LOG_WEIGHT)),
    }
    if plan.gives_ess:
        totals |= {"ess_valid": Out(1), "log_ess": Out(LOGARITHM)}
    return {
        "weighted": In(weighted_signature(plan)),
        "status": In(status_signature(plan.log_offset)),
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

        self._ratios = Ratios(m, schedule, tick, self._sum(plan.weights, 0), self._ratio_width())
        self._row = table_row(m, plan.common, tick[schedule.latency]) if plan.common else Const(0)
        count = self._count(m)
        log_mean = self._log_mean(m, count)
        ess = self._ess(m, count) if SQUARES in plan.sums else Const(0)
        columns = self._on_line(m)
        for direction in plan.directions:
            columns |= self._on_circle(m, direction, columns)
        heaviest = self._heaviest(m) if "heaviest" in plan.outputs else {}
        for column in plan.columns:
            match column.statistic:
                case "heaviest":
                    columns[column.name] = heaviest[column.of[0]]
                case "ess":
                    columns[column.name] = ess
                case "likelihood":
                    columns[column.name] = self._log_likelihood(m, log_mean)
        for name, field in plan.coarsened.items():
            found = Signal(shape_of(plan.computed[name]), name="unrounded")
            m.d.comb += found.eq(columns[name])
            columns[plan.source_fields[name]] = found
            columns[name] = convert(found, plan.computed[name], field)
        require_in_time("A step's flags, before the next start,", ready=FLAGS_CLOCK, needed=LEAST_REST)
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

    def _ratio_width(self) -> int:
        plan = self._plan
        widths = [moment.ratio_width for moment in plan.moments]
        widths += [direction.sd_field.width for direction in plan.directions if direction.sd_column]
        if SQUARES in plan.sums:
            widths.append(ess_field(plan.most * plan.lanes).width)
        return max(widths, default=1)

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
        shift = offset_shift(self._plan.log_offset)
        observed = held(m, self.status.observed, "observed", self._tick[0])
        offset = held(m, self.status.log_offset - (_HALF >> shift), "log_offset", self._tick[0])
        return delayed(m, Mux(observed, log_mean + offset.shift_left(shift), 0), "log_likelihood")

    def _ess(self, m: Module, count: Value) -> Value:
        """Clamped to between 1 and the number of particles."""
        plan = self._plan
        ess, valid = self._ratios.inverse(self._schedule.slots[SQUARES], self._sum(SQUARES, 0), ESS_SCALE)
        if plan.gives_ess:
            m.d.comb += [
                self.totals.ess_valid.eq(self._tick[self._schedule.log_ess]),
                self.totals.log_ess.eq(self._ratios.log_ratio - (EXTRA_BITS << LOG_BITS)),
            ]
        ess = ess[: ess_field(plan.most * plan.lanes).width]
        whole, most = ess[EXTRA_BITS:], count.shift_left(plan.lane_bits)
        at_least_one = Mux(whole == 0, 1 << EXTRA_BITS, ess)
        return held(m, Mux(whole >= most, most << EXTRA_BITS, at_least_one), "ess", valid)

    def _on_line(self, m: Module) -> dict[str, Value]:
        plan, schedule = self._plan, self._schedule
        weights = self._sum(plan.weights, plan.point)
        dividers = {mean.name: Divider(mean, len(weights)) for mean in plan.means}
        for mean in plan.means:
            m.submodules[f"divider_{mean.total.name}"] = divider = dividers[mean.name]
            m.d.comb += [
                divider.start.eq(self._tick[schedule.mean_start(mean)]),
                divider.dividend.eq(self._sum(mean.total, plan.point)),
                divider.weights.eq(weights),
            ]
        columns = {name: divider.mean for name, divider in dividers.items()}
        for moment in plan.moments:
            centred = self._centred(m, moment, dividers[moment.first.name], dividers[moment.second.name])
            finish = self._sd if moment.is_variance else self._covariance
            columns[moment.column] = finish(m, moment, centred)
        return columns

    def _centred(self, m: Module, moment: Moment, first: Divider, second: Divider) -> Centring:
        name = moment.total.name
        m.submodules[f"centring_{name}"] = centring = Centring(self._plan, moment)
        m.d.comb += [
            centring.start.eq(self._tick[self._schedule.moment_start(moment)]),
            centring.products.eq(self._sum(moment.total, moment.total.point)),
        ]
        if moment.is_variance:
            m.d.comb += centring.correction.eq(first.correction)
        else:
            both = (first.correction + second.correction).shift_right(1)
            m.d.comb += [
                centring.correction.eq(delayed(m, both, f"correction_{name}")),
                centring.opposed.eq(delayed(m, first.up ^ second.up, f"opposed_{name}")),
            ]
        return centring

    def _sd(self, m: Module, moment: Moment, centred: Centring) -> Value:
        """Rounding can leave a variance just below zero, which counts as zero."""
        name, slot = moment.total.name, self._schedule.slots[moment.total]
        size, negative = centred.value[:-1], centred.value[-1]
        if not moment.common:
            root, valid = self._ratios.root(slot, size, centred.scale, in_turns=moment.of_angle)
            return held(m, Mux(negative, 0, root[: moment.ratio_width]), f"sd_{name}", valid)
        among_particles, valid = self._ratios.quotient(slot, size, centred.scale)
        total = Mux(negative, 0, among_particles) + common_code(m, moment.common, self._row, name)
        variance = held(m, total[: moment.ratio_width], f"variance_{name}", valid)
        root, valid = self._ratios.plain_root(self._schedule.second_slots[moment.total], variance)
        return held(m, root, f"sd_{name}", valid)

    def _covariance(self, m: Module, moment: Moment, centred: Centring) -> Value:
        name, slot = moment.total.name, self._schedule.slots[moment.total]
        size, valid = self._ratios.quotient(slot, magnitude(centred.value), centred.scale)
        negative = centred.value[-1]
        common = common_code(m, moment.common, self._row, name) if moment.common else Const(0)
        return held(m, add(inverted_if(as_signed(size), negative), as_signed(common), negative), name, valid)

    def _on_circle(self, m: Module, direction: Direction, on_line: dict[str, Value]) -> dict[str, Value]:
        name, weights = direction.sines.name, self._sum(self._plan.weights, VECTOR_POINT)
        m.submodules[f"cordic_{name}"] = cordic = Cordic(direction, len(weights))
        m.d.comb += [
            cordic.start.eq(self._tick[self._schedule.direction_start(direction)]),
            cordic.cosines.eq(self._sum(direction.cosines, VECTOR_POINT)),
            cordic.sines.eq(self._sum(direction.sines, VECTOR_POINT)),
            cordic.weights.eq(weights),
        ]
        columns = {direction.name: cordic.mean}
        if direction.sd_column:
            size, negative = cordic.shortfall[:-1], cordic.shortfall[-1]
            root, valid = self._ratios.root(self._schedule.slots[direction.sines], size, direction.scale)
            columns[direction.sd_column] = held(m, Mux(negative, 0, root), f"sd_{name}", valid)
        if not direction.arc:
            return columns

        origin = self._summation.origins[self._plan.source(direction.name)]
        arc_sd = on_line[direction.arc.column]
        on_arc = {direction.name: half_turn_on(on_line[direction.name], origin), direction.arc.column: arc_sd}
        narrow = arc_sd[direction.narrow_bits :] == 0
        return {column: Mux(narrow, on_arc[column], value) for column, value in columns.items()}

    def _heaviest(self, m: Module) -> dict[str, Value]:
        """By state. The estimate is not due for many clocks, so there is time for a register after the rounding."""
        plan = self._plan
        m.submodules.heaviest = heaviest = Heaviest(weighted_signature(plan))
        wiring.connect(m, wiring.flipped(self.weighted), heaviest.weighted)
        codes = {}
        for source, (name, stored) in enumerate(plan.states.items()):
            code, field = heaviest.state[f"s{source}"], plan.ports[name]
            codes[name] = code if stored == field else delayed(m, convert(code, stored, field), f"heaviest{source}")
        return codes
