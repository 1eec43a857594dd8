"""Disturbance sampling: each parent has several children, and N of them all are kept.

Kattula, Pullagura and Choppala, "Parallel friendly particle filtering approach with disturbance sampling".
"""

from typing import cast

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from pfgen.design import Design
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pipeline import delayed, padded
from pfgen.hdl.ports import shape_of, weighted_signature
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.disturbance.round_judge import RoundJudge
from pfgen.hdl.schemes.disturbance.rounds import Rounds
from pfgen.hdl.schemes.disturbance.top_keeper import TopKeeper
from pfgen.hdl.schemes.parts.cumulator import Cumulator
from pfgen.hdl.schemes.parts.lane_scaler import LaneScaler
from pfgen.hdl.schemes.parts.parent_search import ParentSearch
from pfgen.hdl.schemes.parts.particle_memory import ParticleMemory
from pfgen.hdl.schemes.parts.targets import Targets
from pfgen.schemes.disturbance import UNIFORM_STREAM, Disturbance
from pfgen.schemes.parts.search_keys import OFFSET_BITS


class Hardware(Resampler):
    """Rounds of one child a parent → the round judge, with `children=auto` → the top keeper, with `keep=top`.

    `keep=top` stores the N children that it keeps. `keep=systematic` stores them all, and each round of the next step
    searches them for the same N parents.
    """

    def __init__(self, design: Design, seeds: Seeds) -> None:
        self._scheme = cast(Disturbance, design.scheme)
        self._keeps_top = self._scheme.keep == "top"
        super().__init__(design, seeds, CARRIED_LOG_WEIGHT.width if self._keeps_top else 0)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, scheme = self.design, self._scheme
        m.submodules.rounds = rounds = Rounds(design.particles, scheme.fewest_children, design.datapath.interval)

        children = weighted_signature(design).create(path=("children",))
        self.weigh(m, children, self.proposals.tag if self._keeps_top else None)
        again: Value = Const(0)
        if scheme.auto:
            m.submodules.judge = judge = RoundJudge(design, scheme.most_children)
            wiring.connect(m, children, judge.i)
            m.d.comb += [judge.observed.eq(self.status.observed), judge.lost.eq(self.status.lost)]
            children, again = judge.o, judge.again

        if self._keeps_top:
            store = self.store(m)
            parent, to_slot = rounds.slot, rounds.latency
            children = self._keep_top(m, children, parent)
        else:
            store = self.store(m, scheme.most_children * design.particles)
            parent, to_slot = self._search(m, rounds)
        wiring.connect(m, children, wiring.flipped(self.weighted))

        selection = to_slot + store.latency
        self.send_parents(m, rounds.valid, rounds.last, selection - rounds.latency)
        m.d.comb += [
            rounds.start.eq(self.selection_start(m, selection) | again),
            store.read_slot[0].eq(parent),
            self.parents.state.eq(store.read_state),
        ]
        return m

    def _keep_top(self, m: Module, children: wiring.PureInterface, parent: Value) -> wiring.PureInterface:
        """The kept children. Their weights are stored, and ride through the model beside the next step's."""
        design, scheme = self.design, self._scheme
        gaps = scheme.auto or design.datapath.interval > 1
        m.submodules.keeper = keeper = TopKeeper(design, scheme.fewest_children, scheme.most_children, gaps=gaps)
        wiring.connect(m, children, keeper.i)

        m.submodules.kept_weights = weights = ParticleMemory(shape_of(CARRIED_LOG_WEIGHT), design.particles)
        slot = Signal(range(design.particles))
        with m.If(keeper.o.valid):
            m.d.sync += slot.eq(Mux(keeper.o.last, 0, slot + 1))
        m.d.comb += [
            keeper.informative.eq(self.status.informative),
            weights.write.eq(keeper.o.valid),
            weights.write_slot.eq(slot),
            weights.write_data.eq(keeper.o.log_weight[0]),
            weights.swap.eq(keeper.o.last),
            weights.read_slot[0].eq(parent),
            self.parents.tag.eq(weights.read_data[0]),
        ]
        return keeper.o

    def _search(self, m: Module, rounds: Rounds) -> tuple[Value, int]:
        """The child of the last step that systematic resampling makes each slot's parent, and the clocks to find it."""
        design, scheme = self.design, self._scheme
        keys = scheme.keys(design.sizes)
        m.submodules.lfsr = lfsr = Lfsr(self.seeds, UNIFORM_STREAM)
        m.submodules.lane_scaler = scaler = LaneScaler(1)
        m.submodules.cumulator = cumulator = Cumulator(keys)
        m.submodules.targets = targets = Targets(keys)
        m.submodules.search = search = ParentSearch(keys.slots * keys.children, keys, varying=scheme.auto)
        scaled = scaler.scaled
        total = Signal(keys.short_width, reset_less=True)
        with m.If(search.key_last):
            m.d.sync += total.eq(cumulator.key)
        m.d.comb += [
            lfsr.advance.eq(self.ended),
            scaler.valid.eq(self.weighted.valid),
            scaler.last.eq(self.weighted.last),
            scaler.log_weight.eq(self.weighted.log_weight),
            cumulator.weight.eq(scaled.weight[0]),
            cumulator.shift.eq(scaled.shift[0]),
            cumulator.exponent.eq(scaled.exponent[0]),
            targets.total.eq(total),
            targets.uniform.eq(lfsr.word[-OFFSET_BITS:]),
            targets.started.eq(delayed(m, rounds.begin, "begun")),
            targets.advance.eq(rounds.valid),
            search.key_valid.eq(delayed(m, scaled.valid, "key_valid", cumulator.latency, flag=True)),
            search.key_last.eq(delayed(m, scaled.valid & scaled.last, "key_last", cumulator.latency, flag=True)),
            search.key.eq(cumulator.key),
            search.target.eq(targets.target),
        ]
        clocks = targets.latency + search.latency
        own = padded(m, rounds.slot, "own_slot", built=rounds.latency, stated=clocks)
        return Mux(self.was_informative(m), search.parent[0], own), clocks
