"""The independent Metropolis-Hastings filter.

Sankaranarayanan, Chellappa and Srivastava, "Algorithmic and Architectural Design Methodology for Particle Filters in
Hardware".
"""

from typing import cast

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.ports import state_layout
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.imh.parent_draw import ParentDraw
from pfgen.hdl.schemes.parts.discriminator import Discriminator
from pfgen.hdl.schemes.parts.lane_exchange import LaneExchange
from pfgen.hdl.schemes.parts.particle_memory import ParticleStore
from pfgen.schemes.imh import CLAMP_CLOCKS, PROPOSALS, Imh
from pfgen.schemes.parts.metropolis import DECISION_CLOCKS, lane_streams


class Hardware(Resampler):
    """Parent draw → particle memory → lane exchange → (the model) → a discriminator a lane → particle memory.

    The tag marks each chain's last N/P proposals, after which its held particle is stored. A step with no observation
    takes as long as any other, but moves each particle once, in its own slot.
    """

    def __init__(self, design: Design, seeds: Seeds) -> None:
        super().__init__(design, seeds, tag_width=1)
        self._scheme = cast(Imh, design.scheme)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.store = store = ParticleStore(self.design)
        wiring.connect(m, wiring.flipped(self.initial), store.initial)
        m.d.comb += self.ready.eq(store.loaded)
        self._fetch(m, store)
        self.weigh(m, self.weighted)
        self._discriminate(m, store)
        return m

    def _fetch(self, m: Module, store: ParticleStore) -> None:
        design, scheme = self.design, self._scheme
        most_extra = scheme.chain_length(design.sizes) - design.per_lane
        m.submodules.parent_draw = draw = ParentDraw(
            design.per_lane, design.lanes, most_extra, design.datapath.interval
        )
        m.submodules.exchange = exchange = LaneExchange(state_layout(design), design.lanes)
        for lane, label in enumerate(lane_streams("parent", design.lanes)):
            m.submodules[f"draw_lfsr{lane}"] = lfsr = Lfsr(self.seeds, label)
            m.d.comb += [
                lfsr.advance.eq(draw.advance),
                draw.random[lane].eq(lfsr.word),
                store.read_slot[lane].eq(draw.slot[lane]),
            ]

        latency = store.latency + exchange.latency
        m.d.comb += [
            draw.start.eq(self.selection_start(m, draw.latency + latency)),
            draw.extra.eq(self._extra(m)),
            draw.hold.eq(delayed(m, ~self.status.observed, "hold")),
            exchange.i.eq(store.read_state),
            exchange.shift.eq(delayed(m, draw.shift, "shift", store.latency)),
            self.parents.state.eq(exchange.o),
            self.parents.tag.eq(delayed(m, draw.kept, "parent_kept", latency)),
        ]
        self.send_parents(m, draw.valid, draw.last, latency)

    def _extra(self, m: Module) -> Value:
        """A chain's proposals beyond N/P. A Q outside its range counts as the nearer end, so no step can run wild."""
        design, scheme = self.design, self._scheme
        if scheme.max_proposals is None:
            return Const(scheme.burn_in)
        asked = self.reading[PROPOSALS].shift_right((design.lanes - 1).bit_length())
        too_few = delayed(m, asked < design.per_lane, "too_few")
        too_many = delayed(m, asked > scheme.max_proposals // design.lanes, "too_many")
        extra = delayed(m, asked - (design.per_lane - scheme.burn_in), "asked_extra")
        most = scheme.chain_length(design.sizes) - design.per_lane
        return delayed(m, Mux(too_few, scheme.burn_in, Mux(too_many, most, extra)), "extra", CLAMP_CLOCKS - 1)

    def _discriminate(self, m: Module, store: ParticleStore) -> None:
        design, proposals = self.design, self.proposals
        first = Signal(init=1)
        with m.If(proposals.valid):
            m.d.sync += first.eq(proposals.last)

        # Without an observation all weights are equal, so a chain takes every proposal.
        for lane, label in enumerate(lane_streams("discriminator", design.lanes)):
            m.submodules[f"lfsr{lane}"] = lfsr = Lfsr(self.seeds, label)
            m.submodules[f"discriminator{lane}"] = discriminator = Discriminator(state_layout(design))
            m.d.comb += [
                lfsr.advance.eq(proposals.valid & self.status.observed),
                discriminator.random.eq(lfsr.word),
                discriminator.first.eq(proposals.valid & first),
                discriminator.offered.eq(proposals.valid),
                discriminator.log_weight.eq(proposals.log_weight[lane]),
                discriminator.state.eq(delayed(m, proposals.state[lane], f"candidate{lane}", DECISION_CLOCKS)),
                store.write_state[lane].eq(discriminator.held),
            ]
        m.d.comb += [
            store.write.eq(delayed(m, proposals.valid & proposals.tag, "write", Discriminator.latency, flag=True)),
            store.write_last.eq(delayed(m, proposals.last, "write_last", Discriminator.latency)),
        ]
