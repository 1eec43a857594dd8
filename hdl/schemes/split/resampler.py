"""Resampling from two sorted sets.

Bi, Fung, Ho and Mao, "Parallel Resampling Particle Filter Algorithm".
"""

from amaranth.hdl import Module, Mux, Signal, Value, signed

from pfgen.core.timing import scaler_clocks, sorter_latency
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.lfsr import Lfsr
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.sorter import Sorter
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.parts.lane_scaler import LaneScaler
from pfgen.hdl.schemes.split.particle_set import ParticleSet
from pfgen.schemes.split import UNIFORM_BITS, UNIFORM_STREAMS


class Hardware(Resampler):
    """Proposals → sorter → two sets, which then both search while the next step's proposals are made.

    The sets take turns at the slots in proportion to their sums, so no divider works out what each is owed.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        store, resample = self.store(m), self.was_informative(m)
        self.weigh(m, self.weighted)
        m.submodules.set0 = first = ParticleSet(design.particles)
        m.submodules.set1 = second = ParticleSet(design.particles)
        self._deal_ranks(m, (first, second))

        m.submodules.pacer = pacer = Pacer(design.particles, design.datapath.interval)
        selection = pacer.latency + first.latency + 1 + store.latency
        m.d.comb += pacer.start.eq(self.selection_start(m, selection))
        self.send_parents(m, pacer.valid, pacer.last, selection - pacer.latency)

        turn = self._deal_slots(m, pacer, first.total, second.total)
        for side, (members, label) in enumerate(zip((first, second), UNIFORM_STREAMS, strict=True)):
            m.submodules[f"lfsr{side}"] = lfsr = Lfsr(self.seeds, label)
            m.d.comb += [
                lfsr.advance.eq(pacer.valid & resample & (turn == side)),
                members.uniform.eq(lfsr.word[-UNIFORM_BITS:]),
            ]
        drawn = Mux(delayed(m, turn, "turn", first.latency), second.parent, first.parent)
        parent = Mux(resample, drawn, delayed(m, pacer.slot, "own_slot", first.latency))
        m.d.comb += [store.read_slot[0].eq(delayed(m, parent, "parent")), self.parents.state.eq(store.read_state)]
        return m

    def _deal_ranks(self, m: Module, sets: tuple[ParticleSet, ParticleSet]) -> None:
        """Sort the proposals, heaviest first, and add them to each set in turn."""
        design, proposals = self.design, self.proposals
        gaps = design.datapath.interval > 1
        m.submodules.sorter = sorter = Sorter(shape_of(LOG_WEIGHT), design.particles, descending=True, gaps=gaps)
        require_latency("The sorter", stated=sorter_latency(design.particles), built=sorter.latency)
        m.submodules.sorted_weights = scaler = LaneScaler(1)
        m.d.comb += [
            sorter.i.valid.eq(proposals.valid),
            sorter.i.last.eq(proposals.last),
            sorter.i.key.eq(proposals.log_weight[0]),
            scaler.valid.eq(sorter.o.valid),
            scaler.last.eq(sorter.o.last),
            scaler.log_weight[0].eq(sorter.o.key),
        ]
        slot = delayed(m, sorter.o.index, "ranked_slot", scaler_clocks())
        # Each set's last member is one of the last two ranks.
        last_but_one = delayed(m, sorter.o.last, "last_but_one", scaler_clocks() - 1, flag=True)
        odd = Signal()
        m.d.sync += odd.eq(scaler.scaled.valid & ~odd)
        for side, members in enumerate(sets):
            m.d.comb += [
                members.add.eq(scaler.scaled.valid & (odd == side)),
                members.add_last.eq(last_but_one | scaler.scaled.last),
                members.slot.eq(slot),
                members.weight.eq(scaler.scaled.weight[0]),
            ]

    def _deal_slots(self, m: Module, pacer: Pacer, first_sum: Value, second_sum: Value) -> Value:
        """The set that fills the pacer's slot: the first one for as long as it has credit."""
        credit = Signal(signed(len(first_sum) + 1))
        with m.If(pacer.start):
            m.d.sync += credit.eq((first_sum - second_sum) >> 1)
        with m.Elif(pacer.valid):
            m.d.sync += credit.eq(Mux(credit[-1], credit + first_sum, credit - second_sum))
        return credit[-1]
