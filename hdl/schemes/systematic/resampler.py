"""Systematic resampling in lanes.

Systematic resampling is from Kitagawa, "Monte Carlo Filter and Smoother for Non-Gaussian Nonlinear State Space Models",
1996. Lanes that resample apart and exchange children follow Bolić, Djurić and Hong, "Resampling Algorithms and
Architectures for Distributed Particle Filters", 2005.
"""

from typing import cast

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring

from pfgen.core.estimator.schedule import FLAGS_CLOCK
from pfgen.core.filters import GAP
from pfgen.design import Design
from pfgen.hdl.lib.latency import require_in_time, require_latency
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import Timeline
from pfgen.hdl.ports import state_layout
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.parts.lane_exchange import LaneExchange
from pfgen.hdl.schemes.parts.lane_groups import to_lanes
from pfgen.hdl.schemes.parts.particle_memory import ParticleStore
from pfgen.hdl.schemes.systematic.carried_weights import LOG_BITS, TOTAL_BITS, CarriedWeights
from pfgen.hdl.schemes.systematic.interleaved_store import InterleavedStore
from pfgen.hdl.schemes.systematic.kept_weights import KeptWeights
from pfgen.hdl.schemes.systematic.schedule import Schedule
from pfgen.hdl.schemes.systematic.selection import LaneKeys, Selection
from pfgen.hdl.schemes.systematic.step_memory import InterleavedMemory, StepMemory
from pfgen.schemes.parts.search_keys import OFFSET_BITS, UNIFORM_STREAM, Keys, key_clocks
from pfgen.schemes.systematic import CARRY_CLOCKS, Systematic


class Hardware(Resampler):
    """In each lane: targets → parent search → particle memory → lane exchange, and scaler → cumulator → keys.

    After start-up, or a step that was not informative, the next step holds: each slot is its own parent. With `ess`
    it also holds if the sample size was large enough, and each particle then keeps its weight.

    Several filters share all the logic. What a step leaves for the next is then in memories, by the filter's number.
    """

    def __init__(self, design: Design, seeds: Seeds) -> None:
        super().__init__(design, seeds)
        self._scheme = cast(Systematic, design.scheme)
        self._clock = Schedule(self._scheme, design.pipeline)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        if design.filters == 1:
            self._memory = StepMemory(m, Timeline(m, self.start, self._clock.loop))
        else:
            timeline = Timeline(m, self.start, design.per_lane * design.datapath.interval + GAP)
            self._memory = InterleavedMemory(m, timeline, self.context, design.sizes)
        self._informative = self.was_informative(m)
        self._resample = self._needs_resampling(m)

        selection = Selection(m, design.pipeline, self._clock, self._memory)
        keys = selection.cumulate(self.proposals, self.weighted)
        store = self._store(m)
        self._fetch(m, store, selection.search(keys, selection.targets(keys, self._uniform(m))))
        self._weigh(m, keys, store.written_state)
        return m

    def _informative_at(self, clock: int) -> Value:
        return self._memory.carry(self._informative, self._clock.flags + 1, clock, "informative")

    def _needs_resampling(self, m: Module) -> Value:
        """Whether the last step was informative, and left too small a sample size; from the clock `verdict`."""
        clock, memory, needed = self._clock, self._memory, self._clock.verdict
        if not self._scheme.needs_ess:
            judged = delayed(m, self.ended, "judged", FLAGS_CLOCK, flag=True)
            return memory.keep_flag(self.status.informative, judged, "resamples", clock.flags, needed)
        too_small = self.totals.log_ess < self._scheme.least_log_ess(self.design.sizes)
        depleted = self._informative_at(clock.log_ess) & too_small
        return memory.keep_flag(depleted, self.totals.ess_valid, "depleted", clock.log_ess, needed)

    def _uniform(self, m: Module) -> Value:
        """The step's uniform number, in the clock before its totals."""
        if self.design.filters > 1:
            return self._memory.carry(self.context.uniform[-OFFSET_BITS:], 0, self._clock.total - 1, "uniform")
        m.submodules.lfsr = lfsr = Lfsr(self.seeds, UNIFORM_STREAM)
        m.d.comb += lfsr.advance.eq(self._memory.timeline.at(self._clock.total))
        uniform: Value = lfsr.word[-OFFSET_BITS:]
        return uniform

    def _fetch(self, m: Module, store: ParticleStore | InterleavedStore, parents: list[Value]) -> None:
        """Read the parents' states, and send slot j of lane p to lane p + j."""
        design, clock = self.design, self._clock
        # The slots are counted a clock early, and go out to the lanes.
        m.submodules.pacer = pacer = Pacer(design.per_lane, design.datapath.interval)
        own_slots = to_lanes(m, pacer.slot, design.lanes, "own_slot")
        resample = [self._resample] * design.lanes
        if clock.verdict < clock.slot:
            resample = to_lanes(m, self._resample, design.lanes, "resample")
        for lane, parent in enumerate(parents):
            m.d.comb += store.read_slot[lane].eq(Mux(resample[lane], parent, own_slots[lane]))

        m.submodules.exchange = exchange = LaneExchange(state_layout(design), design.lanes, lead=1 + store.latency)
        clocks = store.latency + exchange.latency
        built = clock.slot - clock.select + clocks
        require_latency("The selection", stated=self._scheme.selection_clocks(design.pipeline), built=built)
        self.send_parents(m, pacer.valid, pacer.last, 1 + clocks)
        m.d.comb += [
            pacer.start.eq(self._memory.timeline.at(clock.slot - 1 - Pacer.latency)),
            exchange.i.eq(store.read_state),
            exchange.shift.eq(Mux(self._resample, pacer.slot, 0)),  # Slot 0 may come before the verdict.
            self.parents.state.eq(exchange.o),
        ]

    def _store(self, m: Module) -> ParticleStore | InterleavedStore:
        memory, clock = self._memory, self._clock
        if not isinstance(memory, InterleavedMemory):
            return self.store(m, source=self.proposals)
        m.submodules.store = store = InterleavedStore(self.design)
        wiring.connect(m, wiring.flipped(self.initial), store.initial)
        m.d.comb += [
            self.ready.eq(1),
            store.initial_filter.eq(self.context.filter),
            store.write.eq(self.proposals.valid),
            store.write_last.eq(self.proposals.last),
            store.write_bank.eq(memory.bank(clock.proposal, back=True)),
            store.write_state.eq(self.proposals.state),
            *(port.eq(bank) for port, bank in zip(store.read_bank, memory.banks(clock.slot), strict=True)),
        ]
        return store

    def _weigh(self, m: Module, keys: list[LaneKeys], late_states: Value) -> None:
        """Multiply each likelihood by the weight that its particle carries, if any can. That takes a clock."""
        if not self._scheme.carries_weights(self.design.sizes):
            self.weigh(m, self.weighted)
            return
        carried = self._lane_weights(m, keys)
        if self._scheme.needs_ess:
            clock = self._clock
            resampled = self._memory.carry(self._resample, clock.verdict, clock.proposal - 1, "resampled")
            choices = to_lanes(m, resampled, self.design.lanes, "carries")
            carried = [Mux(*choice) for choice in zip(choices, carried, self._kept_weights(m), strict=True)]

        proposals, weighted = self.proposals, self.weighted
        m.d.comb += [
            weighted.valid.eq(delayed(m, proposals.valid, "weighted_valid", flag=True)),
            weighted.last.eq(delayed(m, proposals.last, "weighted_last", flag=True)),
            weighted.state.eq(late_states),
        ]
        for lane, weight in enumerate(carried):
            product = delayed(m, proposals.log_weight[lane] + weight, f"log_weight{lane}")
            m.d.comb += weighted.log_weight[lane].eq(product)

    def _lane_weights(self, m: Module, keys: list[LaneKeys]) -> list[Value]:
        """What each proposal carries after a resampling: the mean weight of its parent's lane."""
        design, clock, memory = self.design, self._clock, self._memory
        if design.lanes == 1:
            return [Const(0)]
        key_format = Keys(design.per_lane)
        m.submodules.carried = carried = CarriedWeights(key_format, design.lanes, design.datapath.interval)
        require_latency("A carried weight", stated=CARRY_CLOCKS, built=1 + carried.latency - carried.common_clock)
        start = clock.proposal - carried.latency

        # A step that is not informative leaves all as it was.
        closing = delayed(m, self.ended, "closing", key_clocks(design.lanes) - 1, flag=True)
        require_in_time("Whether a step was informative", ready=clock.flags + 1, needed=clock.last_key - 1)
        closed = to_lanes(m, closing & self._informative, design.lanes, "closed")
        tops = [stream.key[-TOTAL_BITS:] for stream in keys]
        lead = carried.common_clock - carried.totals_clock
        require_in_time("A lane's total", ready=clock.last_key + lead, needed=clock.log_mean)
        totals = memory.keep_lanes(tops, closed, "lane_totals", clock.last_key, start + carried.totals_clock)

        informative, needed = self._informative_at(clock.log_mean), start + carried.common_clock
        update = self.totals.valid & (informative | ~memory.continues(clock.log_mean))
        common = (self.totals.log_mean + key_format.log_bias)[:LOG_BITS]
        m.d.comb += [
            carried.start.eq(memory.timeline.at(start)),
            carried.totals.eq(Cat(totals)),
            carried.common.eq(memory.keep(common, update, "commons", clock.log_mean, needed)),
            carried.known.eq(memory.keep_flag(informative, update, "carrying", clock.log_mean, needed)),
        ]
        return list(carried.carried)

    def _kept_weights(self, m: Module) -> list[Value]:
        """What each proposal carries after a step that held: its own weight."""
        design, clock, memory, totals = self.design, self._clock, self._memory, self.totals
        m.submodules.kept = kept = KeptWeights(design.per_lane, design.lanes, design.datapath.interval, design.filters)
        require_in_time("A kept weight", ready=1 + kept.mean_clocks, needed=CARRY_CLOCKS)
        recall, needed = clock.proposal - kept.latency, clock.proposal - kept.mean_clocks
        m.d.comb += [
            kept.write.eq(self.weighted.valid),
            kept.write_last.eq(self.weighted.last),
            kept.log_weight.eq(self.weighted.log_weight),
            kept.log_mean.eq(memory.keep(totals.log_mean, totals.valid, "last_means", clock.log_mean, needed)),
            kept.known.eq(memory.keep_flag(1, totals.valid, "stepped", clock.log_mean, needed)),
            kept.recall.eq(memory.timeline.at(recall)),
        ]
        if isinstance(memory, InterleavedMemory):
            m.d.comb += kept.write_filter.eq(memory.number(clock.weighted))
            m.d.comb += kept.read_filter.eq(memory.number(recall + 1))
        return list(kept.kept)
