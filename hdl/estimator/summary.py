"""One step's statistics, from its weighted particles.

    log-weight ─> scaler ─> products ─> tree ─> sums ─┬─> divider ─> mean
                                                      │      └─> centring ─┐
                                                      ├─> CORDIC ─> angle ─┤
                                                      └────────────────────┴─> log ─> power ─> sd, covariance, ess

1. The scaler looks up a 15-bit weight and its square, on the largest exponent that any lane has seen in this step. When
   that exponent rises, the sums shift right. So one pass is enough, and the weights never all vanish.
2. The sums have guard bits, so a spread of two codes survives beside a mean at full scale.
3. Non-restoring division finds each mean, one bit a clock. Each of its moves also brings the second moments on to the
   new centre, so the variance needs no multiplier. A CORDIC finds each angle's direction and length.
4. One table of logarithms and one of powers serve every ratio and root, one a clock.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.common import CommonPart
from pfgen.core.estimator.fields import EXTRA_BITS, ess_field, offset_shift
from pfgen.core.estimator.plan import ESS_SCALE, Plan
from pfgen.core.estimator.quantities import VECTOR_POINT, Direction, Moment
from pfgen.core.estimator.schedule import (
    ARC_CLOCKS,
    FLAGS_CLOCK,
    SHORTFALL_CLOCKS,
    Schedule,
    direction_clocks,
    mean_clocks,
)
from pfgen.core.estimator.sums import SQUARES, Sum
from pfgen.core.estimator.tables import LOG_BITS
from pfgen.core.estimator.weights import PHASE_BITS
from pfgen.core.timing import LEAST_REST
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS
from pfgen.hdl.estimator.centring import Centring, Restitution
from pfgen.hdl.estimator.common import ROW_CLOCKS, common_code, row_of_step, table_row
from pfgen.hdl.estimator.conversion import convert
from pfgen.hdl.estimator.cordic import Cordic
from pfgen.hdl.estimator.divider import Divider
from pfgen.hdl.estimator.heaviest import Heaviest
from pfgen.hdl.estimator.lane import half_turn_on
from pfgen.hdl.estimator.log_and_power import LOGARITHM
from pfgen.hdl.estimator.ratios import Ratios
from pfgen.hdl.estimator.step_clock import StepClock
from pfgen.hdl.estimator.summation import Summation, derived_layout, lane_sums_layout, weighted_signature
from pfgen.hdl.lib.arithmetic import add, as_signed, held, inverted_if, magnitude
from pfgen.hdl.lib.latency import require_in_time
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import packet_layout, shape_of, status_signature

_FINE_BITS = LOG_BITS - LOG_FRACTION_BITS
_HALF = 1 << (_FINE_BITS - 1)


def totals_ports(plan: Plan) -> wiring.Signature:
    totals = {"valid": Out(1), "log_mean": Out(shape_of(CARRIED_LOG_WEIGHT))}
    if plan.gives_lane_sums:
        totals |= {"summed": Out(1), "lane_sums": Out(lane_sums_layout(plan))}
    if plan.gives_ess:
        totals |= {"ess_valid": Out(1), "log_ess": Out(LOGARITHM)}
    return wiring.Signature(totals)


def summary_ports(plan: Plan, counted: bool) -> dict[str, wiring.Member]:
    return {
        "weighted": In(weighted_signature(plan)),
        "status": In(status_signature(plan.log_offset, counted)),
        "totals": Out(totals_ports(plan)),
        "estimate": Out(wiring.Signature({"valid": Out(1), "word": Out(plan.packet.width)})),
    }


class Summary(wiring.Component):
    """`Estimator` for a bare plan, whose steps end `period` or more clocks apart. If `counted`, `status` numbers them.

    `derived` follows `weighted` by `plan.derived_latency` clocks.
    """

    def __init__(self, plan: Plan, period: int, *, counted: bool = False) -> None:
        self._plan, self._schedule, self._period, self._counted = plan, Schedule(plan), period, counted
        require_in_time("The estimator's next step", ready=self._schedule.min_period, needed=period)
        super().__init__({**summary_ports(plan, counted), "derived": In(derived_layout(plan))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, schedule = self._plan, self._schedule
        self._clock = StepClock(m, self.weighted.valid & self.weighted.last, schedule.latency, self._period)
        self._tick = tick = self._clock.tick
        m.submodules.summation = self._summation = summation = Summation(plan, schedule)
        wiring.connect(m, wiring.flipped(self.weighted), summation.weighted)
        self._weights = held(m, summation.sums[plan.weights.name], "weights", tick[schedule.weights_slot])

        weights = self._sum(plan.weights, 0, schedule.weights_slot)
        self._ratios = Ratios(m, schedule, tick, weights, self._ratio_width())
        self._row = self._common_row(m)
        self._running_count = self._count_particles(m)
        log_mean = self._log_mean(m)
        ess = self._ess(m) if SQUARES in plan.sums else Const(0)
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
                    columns[column.name] = self._log_likelihood(log_mean)
        for name, field in plan.coarsened.items():
            found = Signal(shape_of(plan.computed[name]), name="unrounded")
            m.d.comb += found.eq(columns[name])
            columns[plan.source_fields[name]] = found
            columns[name] = convert(found, plan.computed[name], field)
        require_in_time("A step's flags, before the next start,", ready=FLAGS_CLOCK, needed=LEAST_REST)
        columns["flags"] = self._result(Cat(self.status.saturated, self.status.lost), "flags", FLAGS_CLOCK)
        self._ratios.build()

        word = packet_layout(plan.packet)(self.estimate.word)
        m.d.comb += [word[field.name].eq(columns[field.name]) for field in plan.packet.fields]
        m.d.comb += [
            summation.derived.eq(self.derived),
            self.totals.valid.eq(tick[schedule.totals]),
            self.totals.log_mean.eq(log_mean.shift_right(_FINE_BITS)),
            self.estimate.valid.eq(tick[schedule.latency]),
        ]
        if plan.gives_lane_sums:
            m.d.comb += [self.totals.summed.eq(tick[schedule.lane_sums]), self.totals.lane_sums.eq(summation.lane_sums)]
        return m

    def _ratio_width(self) -> int:
        plan = self._plan
        widths = [moment.ratio_width for moment in plan.moments]
        widths += [direction.sd_field.width for direction in plan.directions if direction.sd_column]
        if SQUARES in plan.sums:
            widths.append(ess_field(plan.most * plan.lanes).width)
        return max(widths, default=1)

    def _sum(self, total: Sum, point: int, needed: int) -> Value:
        """A sum with `point` fraction bits, in the one clock `needed`."""
        value = self._summation.sums[total.name].shift_right(total.point - point)
        return self._clock.taken(value, f"all_{total.name}", self._schedule.summed(total), needed)

    def _divisor(self, point: int, needed: int, clocks: int) -> Value:
        """The sum of weights with `point` fraction bits, for `clocks` from the clock `needed`."""
        weights = self._weights.shift_right(self._plan.point - point)
        return self._clock.kept(weights, "weights", self._schedule.weights_slot + 1, needed, clocks)

    def _result(self, value: Value, name: str, at: int) -> Value:
        """A value that is right in the clock `at`, when the estimate is due."""
        return self._clock.taken(value, name, at, self._schedule.latency)

    def _common_row(self, m: Module) -> Value:
        """The step's row of the common covariance, at ROW_CLOCKS."""
        common = self._plan.common
        if common is None:
            return Const(0)
        if self._counted:
            return row_of_step(m, common, self.status.step)
        return table_row(m, common, self._tick[ROW_CLOCKS])

    def _common(self, m: Module, part: CommonPart, name: str, needed: int) -> Value:
        row = self._clock.taken(self._row, "row", ROW_CLOCKS, needed - MEMORY_READ_CLOCKS, MEMORY_READ_CLOCKS + 1)
        return common_code(m, part, row, name)

    def _count_particles(self, m: Module) -> Value:
        running = Signal(range(self._plan.most + 1), init=1)
        if self._plan.count_varies:
            with m.If(self.weighted.valid):
                m.d.sync += running.eq(Mux(self.weighted.last, 1, running + 1))
        return running

    def _count(self, needed: int) -> Value:
        """The step's particles in each lane."""
        if not self._plan.count_varies:
            return Const(self._plan.most)
        return self._clock.taken(self._running_count, "count", 0, needed)

    def _log_mean(self, m: Module) -> Value:
        """log2 of the mean weight, plus half a code of `totals.log_mean`, which truncation then rounds."""
        schedule = self._schedule
        constant = Const(self._plan.log_mean_constant + _HALF)
        if self._plan.count_varies:
            log_count, valid = self._ratios.logarithm(schedule.count_slot, self._count(schedule.count_slot))
            constant = held(m, constant - log_count, "per_particle", valid)
        exponent = self._summation.octave.shift_right(PHASE_BITS)
        exponent = self._clock.taken(exponent, "exponent", schedule.octave, schedule.totals - 2)
        base = delayed(m, exponent.shift_left(LOG_BITS + PHASE_BITS) + constant, "log_mean_base")
        log_mean = Signal(signed(CARRIED_LOG_WEIGHT.width + _FINE_BITS), reset_less=True)
        with m.If(self._ratios.log_weights_valid):
            m.d.sync += log_mean.eq(self._ratios.log_weights + base)
        return log_mean

    def _log_likelihood(self, log_mean: Value) -> Value:
        shift, clock = offset_shift(self._plan.log_offset), self._schedule.totals
        observed = self._clock.taken(self.status.observed, "observed", 0, clock)
        offset = self._clock.taken(self.status.log_offset - (_HALF >> shift), "log_offset", 0, clock)
        return self._result(Mux(observed, log_mean + offset.shift_left(shift), 0), "log_likelihood", clock)

    def _ess(self, m: Module) -> Value:
        """Clamped to between 1 and the number of particles."""
        plan, slot = self._plan, self._schedule.slots[SQUARES]
        ess, clock = self._ratios.inverse(slot, self._sum(SQUARES, 0, slot), ESS_SCALE)
        if plan.gives_ess:
            m.d.comb += [
                self.totals.ess_valid.eq(self._tick[self._schedule.log_ess]),
                self.totals.log_ess.eq(self._ratios.log_ratio - (EXTRA_BITS << LOG_BITS)),
            ]
        ess = ess[: ess_field(plan.most * plan.lanes).width]
        whole, most = ess[EXTRA_BITS:], self._count(clock).shift_left(plan.lane_bits)
        at_least_one = Mux(whole == 0, 1 << EXTRA_BITS, ess)
        return self._result(Mux(whole >= most, most << EXTRA_BITS, at_least_one), "ess", clock)

    def _on_line(self, m: Module) -> dict[str, Value]:
        plan, schedule = self._plan, self._schedule
        dividers, columns = {}, {}
        for mean in plan.means:
            start = schedule.mean_start(mean)
            m.submodules[f"divider_{mean.total.name}"] = divider = Divider(mean, len(self._weights))
            m.d.comb += [
                divider.start.eq(self._tick[start]),
                divider.dividend.eq(self._sum(mean.total, plan.point, start)),
                divider.weights.eq(self._divisor(plan.point, start, schedule.divider_clocks(mean))),
            ]
            dividers[mean.name] = divider
            columns[mean.name] = self._clock.kept(divider.mean, "mean", start + mean_clocks(mean), schedule.latency)
        for moment in plan.moments:
            centred = self._centred(m, moment, dividers[moment.first.name], dividers[moment.second.name])
            finish = self._sd if moment.is_variance else self._covariance
            columns[moment.column] = finish(m, moment, centred)
        return columns

    def _centred(self, m: Module, moment: Moment, first: Divider, second: Divider) -> Centring:
        plan, name, start = self._plan, moment.total.name, self._schedule.moment_start(moment)
        m.submodules[f"centring_{name}"] = centring = Centring(plan, moment)
        m.d.comb += [
            centring.start.eq(self._tick[start]),
            centring.products.eq(self._sum(moment.total, moment.total.point, start)),
        ]
        if moment.residue:
            first_move = self._schedule.mean_start(moment.first)
            residue = self._sum(moment.residue, plan.point, first_move)
            m.submodules[f"restitution_{name}"] = restitution = Restitution(moment, len(residue), len(first.correction))
            m.d.comb += [
                restitution.start.eq(self._tick[first_move]),
                restitution.residue.eq(residue),
                restitution.turns.eq(first.turns),
                restitution.up.eq(first.up),
                restitution.i.eq(first.correction),
                centring.correction.eq(restitution.o),
            ]
        elif moment.is_variance:
            m.d.comb += centring.correction.eq(first.correction)
        else:
            both = (first.correction + second.correction).shift_right(1)
            m.d.comb += [
                centring.correction.eq(delayed(m, both, f"correction_{name}")),
                centring.opposed.eq(delayed(m, first.up ^ second.up, f"opposed_{name}")),
            ]
        return centring

    def _sign(self, value: Value, slot: int) -> Value:
        """Of the value in `slot`, when its ratio is out."""
        return self._clock.taken(value[-1], "negative", slot, self._schedule.ratio(slot))

    def _sd(self, m: Module, moment: Moment, centred: Centring) -> Value:
        """Rounding can leave a variance just below zero, which counts as zero."""
        name, slot = moment.total.name, self._schedule.slots[moment.total]
        size, negative = centred.value[:-1], self._sign(centred.value, slot)
        if not moment.common:
            root, clock = self._ratios.root(slot, size, centred.scale, in_turns=moment.of_angle)
            return self._result(Mux(negative, 0, root[: moment.ratio_width]), f"sd_{name}", clock)
        among_particles, clock = self._ratios.quotient(slot, size, centred.scale)
        total = Mux(negative, 0, among_particles) + self._common(m, moment.common, name, clock)
        slot = self._schedule.second_slots[moment.total]
        variance = self._clock.taken(total[: moment.ratio_width], f"variance_{name}", clock, slot)
        root, clock = self._ratios.plain_root(slot, variance)
        return self._result(root, f"sd_{name}", clock)

    def _covariance(self, m: Module, moment: Moment, centred: Centring) -> Value:
        name, slot = moment.total.name, self._schedule.slots[moment.total]
        size, clock = self._ratios.quotient(slot, magnitude(centred.value), centred.scale)
        negative = self._sign(centred.value, slot)
        common = self._common(m, moment.common, name, clock) if moment.common else Const(0)
        return self._result(add(inverted_if(as_signed(size), negative), as_signed(common), negative), name, clock)

    def _on_circle(self, m: Module, direction: Direction, on_line: dict[str, Value]) -> dict[str, Value]:
        schedule, name = self._schedule, direction.sines.name
        start = schedule.direction_start(direction)
        weights = self._divisor(VECTOR_POINT, start + SHORTFALL_CLOCKS - 1, 1)
        m.submodules[f"cordic_{name}"] = cordic = Cordic(direction, len(weights))
        m.d.comb += [
            cordic.start.eq(self._tick[start]),
            cordic.cosines.eq(self._sum(direction.cosines, VECTOR_POINT, start)),
            cordic.sines.eq(self._sum(direction.sines, VECTOR_POINT, start)),
            cordic.weights.eq(weights),
        ]
        turned = start + direction_clocks(direction)
        columns = {direction.name: self._clock.kept(cordic.mean, "angle", turned, schedule.latency)}
        if direction.sd_column:
            slot = schedule.slots[direction.sines]
            root, clock = self._ratios.root(slot, cordic.shortfall[:-1], direction.scale)
            negative = self._sign(cordic.shortfall, slot)
            columns[direction.sd_column] = self._result(Mux(negative, 0, root), f"sd_{name}", clock)
        if not direction.arc:
            return columns

        origin = self._result(self._summation.origins[self._plan.source(direction.name)], "origin", ARC_CLOCKS)
        arc_sd = on_line[direction.arc.column]
        on_arc = {direction.name: half_turn_on(on_line[direction.name], origin), direction.arc.column: arc_sd}
        narrow = arc_sd[direction.narrow_bits :] == 0
        return {column: Mux(narrow, on_arc[column], value) for column, value in columns.items()}

    def _heaviest(self, m: Module) -> dict[str, Value]:
        """By state."""
        plan = self._plan
        m.submodules.heaviest = heaviest = Heaviest(weighted_signature(plan))
        wiring.connect(m, wiring.flipped(self.weighted), heaviest.weighted)
        codes = {}
        for source, (name, stored) in enumerate(plan.states.items()):
            code = convert(heaviest.state[f"s{source}"], stored, plan.ports[name])
            codes[name] = self._result(code, f"heaviest{source}", heaviest.latency)
        return codes
