"""The compiled model in all of its lanes, with the steps of several filters in its pipeline at once."""

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.ir import Op
from pfgen.compiler.schedule import Program
from pfgen.core.filters import LANES_A_GROUP
from pfgen.core.input_packet import FILTER
from pfgen.design import Design
from pfgen.formats.random_streams import WORD_BITS
from pfgen.hdl.filters.memory import admitted_signature, recalled
from pfgen.hdl.filters.restarter import Restarter
from pfgen.hdl.filters.seeder import Seeder
from pfgen.hdl.filters.step_logic import InterleavedStepLogic
from pfgen.hdl.filters.stream_ring import StreamRing
from pfgen.hdl.lib.lfsr import Seeds, leap
from pfgen.hdl.lib.pipeline import copies, delayed
from pfgen.hdl.lib.timer import Timeline
from pfgen.hdl.model.lanes import ModelLanes
from pfgen.hdl.model.leveller import OFFSET_LEAD, SATURATED_LEAD, Leveller
from pfgen.hdl.model.program import shared_name, shared_reads
from pfgen.hdl.ports import context_signature


class InterleavedLanes(ModelLanes):
    """Takes each packet's last transfer from `admitted`, and its parents in the clocks of `design.interleaved`.

    Every step keeps the same schedule from its `start`, so whatever belongs to it is carried to the clock in which a
    stage first needs it, and held there for the whole step. `tunables` may change when a packet is accepted.
    """

    def __init__(self, design: Design, seeds: Seeds, tag_width: int = 0) -> None:
        self._timing = design.interleaved
        self._plan = self._timing.interleaving
        ports = {"admitted": In(admitted_signature(design)), "context": Out(context_signature(design))}
        super().__init__(design, seeds, tag_width, **ports)

    def _open(self, m: Module) -> None:
        design, admitted, context = self._design, self.admitted, self.context
        step_logic, restarter = InterleavedStepLogic(design), Restarter(design, self._seeds)
        self._join(m, step_logic, restarter)
        wiring.connect(m, wiring.flipped(admitted), step_logic.admitted)
        m.submodules.seeder = seeder = Seeder(self._plan, self._seeds)
        m.d.comb += [
            step_logic.take.eq(admitted.take),
            self._loader.finish.eq(admitted.finish),
            seeder.begin.eq(admitted.begin),
            seeder.filter.eq(admitted.packet[FILTER]),
            restarter.begin.eq(admitted.begin),
            restarter.seed.eq(seeder.word),
            restarter.seeding.eq(seeder.lone[1:]),
            context.uniform.eq(self._uniform(m, seeder.word, seeder.lone[0])),
        ]
        with m.If(admitted.begin | admitted.take):
            m.d.sync += [context.filter.eq(admitted.packet[FILTER]), context.restart.eq(admitted.restart)]

        if self._plan.lane_streams:
            m.submodules.streams = self._ring = ring = StreamRing(design)
            m.d.comb += [ring.start.eq(self.start), ring.begin.eq(admitted.begin)]
            m.d.comb += [ring.filter.eq(context.filter), ring.seed.eq(seeder.word)]
        self._step = Timeline(m, self.start, self._timing.spacing)
        self._carry_shared(m)

    def _uniform(self, m: Module, seed: Value, seeding: Value) -> Value:
        """The resampler's stream, which gives one word a step."""
        first, state = (Signal(2 * WORD_BITS, reset_less=True, name=name) for name in ("first_uniform", "uniform"))
        with m.If(seeding):
            m.d.sync += first.eq(Cat(first[WORD_BITS:], seed))
        before = recalled(m, self._design, self.admitted, Cat(state[WORD_BITS:], leap(state)), "uniform", first)
        with m.If(self.admitted.take):
            m.d.sync += state.eq(before)
        return state[:WORD_BITS]

    def _clock(self, program: Program, stage: int) -> int:
        """When a step's first particle reaches that stage."""
        datapath = self._design.datapath
        return self._timing.first_parent + (datapath.weight_start if program is datapath.weight else 0) + stage

    def _carry_shared(self, m: Module) -> None:
        """Give each shared value a register in each group of lanes, for every clock from which a stage reads it."""
        design, datapath, step = self._design, self._design.datapath, self._step
        clocks: dict[Op, set[int]] = {}
        for program in (datapath.proposal, datapath.weight):
            for op, stage in shared_reads(program).values():
                clocks.setdefault(op, set()).add(self._clock(program, stage))

        groups = self._plan.groups
        slack = self._timing.spacing - design.per_lane * datapath.interval
        enables: dict[int, list[Value]] = {}
        self._held: dict[tuple[Op, int], list[Value]] = {}
        for op, wanted in clocks.items():
            value, ready, since, held = self._value(op), datapath.shared.slots[op].registered, None, []
            for clock in sorted(wanted):
                # A register holds for longer than a stage needs, so it can serve the next few stages too.
                if since is None or clock > since + slack:
                    since, given = clock, clock - (groups > 1)
                    value, ready = step.carry(value, ready, given, shared_name(op)), given
                    if groups > 1 and clock not in enables:
                        enables[clock] = copies(m, step.at(clock - 2), groups, f"before_{clock}")
                    held = [_stored(m, value, enable, op) for enable in enables[clock]] if groups > 1 else [value]
                self._held[op, clock] = held

    def _shared(self, m: Module, lane: int, op: Op, program: Program, stage: int) -> Value:
        return self._held[op, self._clock(program, stage)][lane // LANES_A_GROUP]

    def _words(self, m: Module, lane: int) -> list[Value]:
        return list(self._ring.words[lane :: self._design.lanes]) if self._plan.lane_streams else []

    def _report(self, m: Module, leveller: Leveller | None, telling: Value, clipped: Value) -> None:
        datapath, timing, step = self._design.datapath, self._timing, self._step
        status, proposals, step_logic = self.status, self.proposals, self._step_logic
        first, last = timing.first_parent + datapath.latency, timing.last_parent + datapath.latency
        offset_ready = datapath.shared.slots[datapath.shared.outputs["log_offset"]].registered
        offset = step.carry(step_logic.log_offset, offset_ready, last - (OFFSET_LEAD if leveller else 0), "log_offset")
        m.d.comb += status.observed.eq(step.carry(step_logic.observed, 0, first, "observed"))
        m.d.comb += status.log_offset.eq(leveller.log_offset if leveller else offset)
        if "step" in status.signature.members:
            m.d.comb += status.step.eq(step.carry(step_logic.step, 0, last, "step"))

        saturating = delayed(m, clipped, "clipped", datapath.latency - datapath.proposal.latency, flag=True)
        if leveller:
            unlevelled = first - leveller.latency
            m.d.comb += [
                leveller.start.eq(step.at(unlevelled - 1)),
                leveller.observed.eq(step.carry(step_logic.observed, 0, unlevelled, "levelled")),
                leveller.shared_offset.eq(offset),
            ]
            at_top = proposals.valid & delayed(m, leveller.saturated, "at_top", SATURATED_LEAD, flag=True)
            saturating |= delayed(m, at_top, "no_room", flag=True)

        informative, saturated = Signal(), Signal()
        m.d.sync += [informative.eq(informative | telling), saturated.eq(saturated | saturating)]
        with m.If(delayed(m, proposals.valid & proposals.last, "ending", flag=True)):
            m.d.sync += [
                status.informative.eq(informative | telling),
                status.lost.eq(status.observed & ~(informative | telling)),
                status.saturated.eq(saturated | saturating),
                informative.eq(0),
                saturated.eq(0),
            ]


def _stored(m: Module, value: Value, enable: Value, op: Op) -> Value:
    register = Signal(value.shape(), reset_less=True, name=f"{shared_name(op)}_held")
    with m.If(enable):
        m.d.sync += register.eq(value)
    return register
