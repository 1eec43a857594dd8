"""Improved Metropolis-Hastings resampling: PEs and their central unit.

The paper is in the International Journal of Engineering 33(12), 2020, doi:10.5829/ije.2020.33.12c.07.
"""

from typing import cast

from amaranth.hdl import Const, Module, Mux, Signal, Value

from pfgen.design import Design
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import after
from pfgen.hdl.ports import state_layout
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.iimh.central_unit import LOG_FACTORS, CentralUnit
from pfgen.hdl.schemes.iimh.processing_element import ProcessingElement
from pfgen.hdl.schemes.parts.particle_memory import ParticleStore
from pfgen.schemes.iimh import CENTRAL_STREAM, CHOICE_CLOCKS, Iimh
from pfgen.schemes.parts.metropolis import lane_streams


class Hardware(Resampler):
    """In each PE: weight memory → classifier → discriminator. Then the central unit → (the model) → the memories.

    The chains warm up as soon as a step's thresholds are known, without waiting for the next input. After start-up, or
    a step that was not informative, the next pass holds: each slot is its own parent.

    `log_factors` rests at the scheme's options unless something drives it. It is read in the clock of a step's last
    weighted particle, and governs that step's weights.
    """

    def __init__(self, design: Design, seeds: Seeds) -> None:
        super().__init__(design, seeds)
        self._scheme = cast(Iimh, design.scheme)
        upper, lower = self._scheme.log_factors
        self.log_factors = Signal(LOG_FACTORS, init={"upper": upper, "lower": lower})
        self.settings = [self.log_factors.upper, self.log_factors.lower]
        self._resample = Signal(name="resample")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        store = self.store(m)
        self.weigh(m, self.weighted)
        m.d.comb += self._resample.eq(self.was_informative(m))

        m.submodules.pacer = pacer = Pacer(design.per_lane, design.datapath.interval)
        central_unit = self._central_unit(m, pacer)
        selection = pacer.latency + ProcessingElement.latency + central_unit.latency
        m.d.comb += pacer.start.eq(self.selection_start(m, selection))
        self._elements(m, pacer, store, central_unit)
        return m

    def _central_unit(self, m: Module, pacer: Pacer) -> CentralUnit:
        design, totals = self.design, self.totals
        m.submodules.central_unit = unit = CentralUnit(state_layout(design), design.lanes, len(totals.lane_sums[0]))
        log_factors = Signal.like(self.log_factors)
        with m.If(self.ended):
            m.d.sync += log_factors.eq(self.log_factors)

        if design.lanes > 1:
            choosing = delayed(m, pacer.valid, "choosing", ProcessingElement.latency - CHOICE_CLOCKS, flag=True)
            m.submodules.lfsr = lfsr = Lfsr(self.seeds, CENTRAL_STREAM)
            m.d.comb += [lfsr.advance.eq(choosing & self._resample), unit.random.eq(lfsr.word)]
        m.d.comb += [
            unit.log_mean.eq(totals.log_mean),
            unit.log_factors.eq(log_factors),
            unit.summed.eq(totals.summed),
            unit.sums.eq(totals.lane_sums),
            self.parents.state.eq(unit.parents),
        ]
        self.send_parents(m, pacer.valid, pacer.last, ProcessingElement.latency + unit.latency)
        return unit

    def _elements(self, m: Module, pacer: Pacer, store: ParticleStore, unit: CentralUnit) -> None:
        design, proposals = self.design, self.proposals
        write_slot = Signal(range(design.per_lane))
        with m.If(proposals.valid):
            m.d.sync += write_slot.eq(Mux(proposals.last, 0, write_slot + 1))

        restart = after(m, self.ended, "restart", self._scheme.restart_clocks(design.pipeline)) & self._resample
        warming, warm_slot = self._warm_up(m, restart)
        visit = warming | (pacer.valid & self._resample)
        slot = Mux(warming, warm_slot, pacer.slot)
        for lane, label in enumerate(lane_streams("discriminator", design.lanes)):
            m.submodules[f"lfsr{lane}"] = lfsr = Lfsr(self.seeds, label)
            m.submodules[f"element{lane}"] = element = ProcessingElement(state_layout(design), design.per_lane)
            m.d.comb += [
                element.write.eq(proposals.valid),
                element.write_slot.eq(write_slot),
                element.write_log_weight.eq(proposals.log_weight[lane]),
                element.thresholds.eq(unit.thresholds),
                element.restart.eq(restart),
                element.visit.eq(visit),
                element.slot.eq(slot),
                element.random.eq(lfsr.word),
                lfsr.advance.eq(element.advance),
                store.read_slot[lane].eq(element.read_slot),
                element.read_state.eq(store.read_state[lane]),
                unit.own[lane].eq(element.own),
                unit.held[lane].eq(element.held),
                unit.keep[lane].eq(element.keep),
            ]

    def _warm_up(self, m: Module, restart: Value) -> tuple[Value, Value]:
        """Whether the chains are warming up, and on which of the last slots."""
        count = self._scheme.warm_up_slots(self.design.sizes)
        if count == 0:
            return Const(0), Const(0)
        m.submodules.warm_up = pacer = Pacer(count)
        m.d.comb += pacer.start.eq(restart)
        return pacer.valid, pacer.slot + (self.design.per_lane - count)
