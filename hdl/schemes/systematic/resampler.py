"""Systematic resampling in lanes.

Systematic resampling is from Kitagawa, "Monte Carlo Filter and Smoother for Non-Gaussian Nonlinear State Space Models",
1996. Lanes that resample apart and exchange children follow Bolić, Djurić and Hong, "Resampling Algorithms and
Architectures for Distributed Particle Filters", 2005.
"""

from typing import cast

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from pfgen.design import Design
from pfgen.hdl.lib.latency import require_in_time
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import after
from pfgen.hdl.ports import state_layout
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.parts.cumulator import Cumulator
from pfgen.hdl.schemes.parts.lane_exchange import LaneExchange
from pfgen.hdl.schemes.parts.lane_scaler import scale
from pfgen.hdl.schemes.parts.parent_search import ParentSearch
from pfgen.hdl.schemes.parts.particle_memory import ParticleStore
from pfgen.hdl.schemes.parts.targets import Targets
from pfgen.hdl.schemes.systematic.carried_weights import CarriedWeights
from pfgen.hdl.schemes.systematic.kept_weights import KeptWeights
from pfgen.schemes.parts.search_keys import UNIFORM_BITS, UNIFORM_STREAM, Keys
from pfgen.schemes.systematic import CARRY_CLOCKS, Systematic

_LANES_A_CHAIN = 16


class Hardware(Resampler):
    """In each lane: targets → parent search → particle memory → lane exchange, and scaled weights → cumulator → keys.

    After start-up, or a step that was not informative, the next step holds: each slot is its own parent. With `ess`
    it also holds if the sample size was large enough, and each particle then keeps its weight.
    """

    def __init__(self, design: Design, seeds: Seeds) -> None:
        super().__init__(design, seeds)
        self._scheme = cast(Systematic, design.scheme)
        self._keys = Keys(design.per_lane)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        store = self.store(m)
        self._informative = self.was_informative(m)
        self._resample = self._needs_resampling(m) if self._scheme.needs_ess else self._informative
        select = Signal()
        totals, parents, search_clocks = self._search(m, select)
        fetch_clocks = self._fetch(m, store, parents, after(m, select, "fetch", search_clocks - Pacer.latency))
        m.d.comb += select.eq(self.selection_start(m, search_clocks + fetch_clocks))
        self._weigh(m, totals)
        return m

    def _needs_resampling(self, m: Module) -> Value:
        """Whether the last step was informative, and left too small a sample size."""
        resample = Signal(name="depleted")
        with m.If(self.totals.ess_valid):
            too_small = self.totals.log_ess < self._scheme.least_log_ess(self.design.sizes)
            m.d.sync += resample.eq(self._informative & too_small)
        return resample

    def _search(self, m: Module, select: Value) -> tuple[list[Value], list[Value], int]:
        """Each lane's total and chosen slots, and the clocks from `select` to the first of those."""
        design, keys = self.design, self._keys
        m.submodules.lfsr = lfsr = Lfsr(self.seeds, UNIFORM_STREAM)
        m.d.comb += lfsr.advance.eq(select)

        advance = 1
        if design.datapath.interval > 1:
            m.submodules.target_pacer = pacer = Pacer(design.per_lane, design.datapath.interval)
            m.d.comb += pacer.start.eq(select)
            advance = pacer.valid

        scaled = scale(m, self.weighted)
        key_valid = delayed(m, scaled.valid, "key_valid", Cumulator.latency, flag=True)
        closing = delayed(m, scaled.valid & scaled.last, "closing", Cumulator.latency - 1, flag=True)
        key_last = delayed(m, closing, "key_last", flag=True)
        keep_total = delayed(m, closing & self._informative, "keep_total", flag=True)

        totals, parents = [], []
        for lane in range(design.lanes):
            m.submodules[f"cumulator{lane}"] = cumulator = Cumulator(keys)
            m.submodules[f"targets{lane}"] = targets = Targets(keys)
            m.submodules[f"search{lane}"] = search = ParentSearch(design.per_lane, keys.width)
            total = Signal(keys.width, reset_less=True, name=f"total{lane}")
            with m.If(keep_total):
                m.d.sync += total.eq(cumulator.key)
            # The number is passed from lane to lane, so that each multiplier has a register of its own nearby.
            if lane % _LANES_A_CHAIN == 0:
                uniform = lfsr.word[-UNIFORM_BITS:]
            uniform = delayed(m, uniform, f"uniform{lane}")
            m.d.comb += [
                cumulator.weight.eq(scaled.weight[lane]),
                cumulator.shift.eq(scaled.shift[lane]),
                cumulator.exponent.eq(scaled.exponent[lane]),
                targets.total.eq(total),
                targets.uniform.eq(uniform),
                targets.start.eq(select),
                targets.advance.eq(advance),
                search.key_valid.eq(key_valid),
                search.key_last.eq(key_last),
                search.key.eq(cumulator.key),
                search.target.eq(targets.target),
            ]
            totals.append(total)
            parents.append(search.parent)
        return totals, parents, targets.latency + search.latency

    def _fetch(self, m: Module, store: ParticleStore, parents: list[Value], start: Value) -> int:
        """Read the parents' states, and send slot j of lane p to lane p + j. Returns the clocks that this takes."""
        design = self.design
        m.submodules.pacer = pacer = Pacer(design.per_lane, design.datapath.interval)
        m.submodules.exchange = exchange = LaneExchange(state_layout(design), design.lanes)
        for read_slot, parent in zip(store.read_slot, parents, strict=True):
            m.d.comb += read_slot.eq(Mux(self._resample, parent, pacer.slot))

        shift = Mux(self._resample, pacer.slot[: len(exchange.shift)], 0)
        clocks = store.latency + exchange.latency
        self.send_parents(m, pacer.valid, pacer.last, clocks)
        m.d.comb += [
            pacer.start.eq(start),
            exchange.i.eq(store.read_state),
            exchange.shift.eq(delayed(m, shift, "shift", store.latency)),
            self.parents.state.eq(exchange.o),
        ]
        return clocks

    def _weigh(self, m: Module, totals: list[Value]) -> None:
        """Multiply each likelihood by the weight that its particle carries, if any can."""
        if not self._scheme.carries_weights(self.design.sizes):
            self.weigh(m, self.weighted)
            return
        carried = self._lane_weights(m, totals)
        if self._scheme.needs_ess:
            carried = [Mux(self._resample, *pair) for pair in zip(carried, self._kept_weights(m), strict=True)]

        proposals, weighted = self.proposals, self.weighted
        m.d.comb += [
            weighted.valid.eq(delayed(m, proposals.valid, "weighted_valid", flag=True)),
            weighted.last.eq(delayed(m, proposals.last, "weighted_last", flag=True)),
            weighted.state.eq(delayed(m, proposals.state, "weighted_state")),
        ]
        for lane, weight in enumerate(carried):
            product = delayed(m, proposals.log_weight[lane] + weight, f"log_weight{lane}")
            m.d.comb += weighted.log_weight[lane].eq(product)

    def _lane_weights(self, m: Module, totals: list[Value]) -> list[Value]:
        """What each proposal carries after a resampling: the mean weight of its parent's lane."""
        if self.design.lanes == 1:
            return [Const(0)]
        m.submodules.carried = carried = CarriedWeights(self._keys, self.design.lanes)
        m.d.comb += [
            carried.totals.eq(Cat(totals)),
            carried.log_mean.eq(self.totals.log_mean),
            carried.update.eq(self.totals.valid & self._informative),
            carried.advance.eq(self.proposals.valid),
            carried.last.eq(self.proposals.last),
        ]
        return list(carried.carried)

    def _kept_weights(self, m: Module) -> list[Value]:
        """What each proposal carries after a step that held: its own weight."""
        design = self.design
        m.submodules.kept = kept = KeptWeights(design.per_lane, design.lanes, design.datapath.interval)
        require_in_time("A kept weight", ready=kept.update_clocks, needed=CARRY_CLOCKS)
        first_proposal = self._scheme.proposal_clock(design.pipeline, 1)
        m.d.comb += [
            kept.write.eq(self.weighted.valid),
            kept.write_last.eq(self.weighted.last),
            kept.log_weight.eq(self.weighted.log_weight),
            kept.update.eq(self.totals.valid),
            kept.log_mean.eq(self.totals.log_mean),
            kept.recall.eq(after(m, self.start, "recall", first_proposal - kept.latency)),
        ]
        return list(kept.kept)
