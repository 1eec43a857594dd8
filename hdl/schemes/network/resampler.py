"""Resampling over a fixed random network.

Choppala, Teal and Frean, "Particle filter parallelisation using random network based resampling".
"""

from typing import cast

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory

from pfgen.design import Design
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.hdl.lib.lfsr import Lfsr, Seeds
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import read
from pfgen.hdl.ports import shape_of, state_layout
from pfgen.hdl.schemes.base import Resampler
from pfgen.hdl.schemes.network.neighbour_choice import NeighbourChoice
from pfgen.hdl.schemes.parts.lane_exchange import LaneExchange
from pfgen.hdl.schemes.parts.particle_memory import ParticleMemory, ParticleStore
from pfgen.hdl.schemes.parts.reweigher import Reweigher
from pfgen.schemes.network import UNIFORM_BITS, Network, uniform_streams


class Hardware(Resampler):
    """In each lane: the graph's row → the neighbours' weights → neighbour choice → the parent's state.

    A particle is written twice: to its own lane, and to the bank that the graph names, which holds one copy of the
    weights for each neighbour. With one lane the two are the same, and the states are stored once.
    """

    def __init__(self, design: Design, seeds: Seeds) -> None:
        self._scheme = cast(Network, design.scheme)
        self._degree = self._scheme.neighbours(design.sizes)
        self._inherits = self._scheme.rule == "weighted"
        self._weight = shape_of(CARRIED_LOG_WEIGHT if self._inherits else LOG_WEIGHT)
        inherited = data.ArrayLayout(self._weight, design.lanes if self._inherits else 0)
        self._tag = data.StructLayout({"shift": range(design.lanes), "inherited": inherited})
        super().__init__(design, seeds, self._tag.size)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        store, resample = self.store(m), self.was_informative(m)
        self.weigh(m, self.weighted, self._tag(self.proposals.tag).inherited if self._inherits else None)
        own_weights, bank_weights, bank_states = self._memories(m)

        m.submodules.pacer = pacer = Pacer(design.per_lane, design.datapath.interval)
        choices = [NeighbourChoice(self._scheme.rule, self._degree, self._weight) for _ in range(design.lanes)]
        # The weights, the choice, its row, its state, and with banks the choice between two states.
        to_parent = ParticleMemory.latency + choices[0].latency + 1 + store.latency + bool(bank_states)
        selection = pacer.latency + MEMORY_READ_CLOCKS + to_parent
        m.d.comb += pacer.start.eq(self.selection_start(m, selection))
        self.send_parents(m, pacer.valid, pacer.last, selection - pacer.latency)

        # From here, clocks count from the one in which the weights are addressed.
        rows, shift = self._read_graph(m, pacer.slot)
        tag = self._tag(self.parents.tag)
        m.d.comb += tag.shift.eq(delayed(m, shift, "shift", to_parent))

        if self._scheme.rule != "greedy":
            drawing = delayed(m, pacer.valid, "drawing", 2 * MEMORY_READ_CLOCKS + choices[0].uniform_clock, flag=True)
            self._draw(m, choices, drawing & resample)
        late_rows = [
            delayed(m, row, f"row{index}", MEMORY_READ_CLOCKS + choices[0].latency) for index, row in enumerate(rows)
        ]
        for lane, choice in enumerate(choices):
            m.submodules[f"choice{lane}"] = choice
            own, bank = own_weights[lane], bank_weights[lane]
            m.d.comb += [port.eq(row) for port, row in zip([*own.read_slot, *bank.read_slot], rows, strict=True)]
            m.d.comb += choice.log_weights.eq(Cat(*own.read_data, *bank.read_data))
            self._fetch(m, lane, store, bank_states, late_rows, Mux(resample, choice.column, 0))
            if self._inherits:
                held = delayed(m, own.read_data[0], f"held_weight{lane}", choice.mean_latency)
                rest = to_parent - MEMORY_READ_CLOCKS - choice.mean_latency
                inherited = delayed(m, Mux(resample, choice.log_mean, held), f"inherited{lane}", rest)
                m.d.comb += tag.inherited[lane].eq(inherited)
        return m

    def _read_graph(self, m: Module, slot: Value) -> tuple[list[Value], Value]:
        """The slot and its neighbours' rows, and the shift to its child's bank, MEMORY_READ_CLOCKS later."""
        design, graph = self.design, self._scheme.graph(self.design.sizes, self.design.seed)
        rows = data.ArrayLayout(range(design.per_lane), self._degree - 1)
        layout = data.StructLayout({"rows": rows, "shift": range(design.lanes)})
        entries = zip(graph.columns.T.tolist(), graph.shifts.tolist(), strict=True)
        init = [{"rows": neighbours, "shift": shift} for neighbours, shift in entries]
        m.submodules.graph = table = memory.Memory(shape=layout, depth=design.per_lane, init=init)
        entry = layout(read(m, table, slot, "entry"))
        return [delayed(m, slot, "own_row", MEMORY_READ_CLOCKS), *entry.rows], entry.shift

    def _draw(self, m: Module, choices: list[NeighbourChoice], advance: Value) -> None:
        for pair, label in enumerate(uniform_streams(self.design.lanes)):
            m.submodules[f"lfsr{pair}"] = lfsr = Lfsr(self.seeds, label)
            m.d.comb += lfsr.advance.eq(advance)
            for half, choice in enumerate(choices[2 * pair : 2 * pair + 2]):
                m.d.comb += choice.uniform.eq(lfsr.word.word_select(half, UNIFORM_BITS))

    def _fetch(
        self, m: Module, lane: int, store: ParticleStore, banks: list[ParticleMemory], rows: list[Value], column: Value
    ) -> None:
        """Read the state of the neighbour in `column`."""
        row = delayed(m, Array(rows)[column], f"parent_row{lane}")
        m.d.comb += store.read_slot[lane].eq(row)
        state = store.read_state[lane]
        if banks:
            m.d.comb += banks[lane].read_slot[0].eq(row)
            is_own = delayed(m, column == 0, f"is_own{lane}", 1 + MEMORY_READ_CLOCKS)
            state = delayed(m, Mux(is_own, state, banks[lane].read_data[0]), f"parent{lane}")
        m.d.comb += self.parents.state[lane].eq(state)

    def _memories(self, m: Module) -> tuple[list[ParticleMemory], list[ParticleMemory], list[ParticleMemory]]:
        """Each lane's own weights, each bank's weights, and each bank's states, all written from `weighted`."""
        design, weighted = self.design, self.weighted
        particle = data.StructLayout({"state": state_layout(design), "weight": self._weight})
        m.submodules.exchange = exchange = LaneExchange(particle, design.lanes)
        shift = self._tag(self.proposals.tag).shift
        m.d.comb += exchange.shift.eq(delayed(m, shift, "bank_shift", Reweigher.latency if self._inherits else 0))

        write = delayed(m, weighted.valid, "write", exchange.latency, flag=True)
        swap = delayed(m, self.ended, "swap", exchange.latency, flag=True)
        slot = Signal(range(design.per_lane))
        with m.If(write):
            m.d.sync += slot.eq(Mux(swap, 0, slot + 1))

        def written(name: str, value: Value, read_ports: int = 1) -> ParticleMemory:
            m.submodules[name] = words = ParticleMemory(Value.cast(value).shape(), design.per_lane, read_ports)
            m.d.comb += [words.write.eq(write), words.swap.eq(swap), words.write_slot.eq(slot)]
            m.d.comb += words.write_data.eq(value)
            return words

        own_weights, bank_weights, bank_states = [], [], []
        for lane, (sent, received) in enumerate(zip(exchange.i, exchange.o, strict=True)):
            m.d.comb += [sent.state.eq(weighted.state[lane]), sent.weight.eq(weighted.log_weight[lane])]
            own = delayed(m, sent.weight, f"own_weight{lane}", exchange.latency)
            own_weights.append(written(f"own_weights{lane}", own))
            bank_weights.append(written(f"bank_weights{lane}", received.weight, self._degree - 1))
            if design.lanes > 1:
                bank_states.append(written(f"bank_states{lane}", received.state))
        return own_weights, bank_weights, bank_states
