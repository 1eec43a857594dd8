"""The particles of several filters."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import initial_signature, state_layout
from pfgen.hdl.schemes.parts.lane_groups import to_lanes
from pfgen.hdl.schemes.parts.particle_memory import LEAST_BLOCK_WORDS


class InterleavedStore(wiring.Component):
    """A `ParticleStore` with two banks for each filter. The low bit of a bank's number tells these apart.

    All lanes write to `write_bank`, and lane p reads from `read_bank[p]`. `initial` particles go to the first bank of
    `initial_filter`, and can be read from three clocks after the last. Nothing else may be written while they come.
    """

    latency = MEMORY_READ_CLOCKS

    def __init__(self, design: Design) -> None:
        self._design = design
        states = data.ArrayLayout(state_layout(design), design.lanes)
        banks = In(range(2 * design.filters)).array(design.lanes)
        super().__init__(
            {
                "initial": In(initial_signature(design)),
                "initial_filter": In(range(design.filters)),
                "write": In(1),
                "write_last": In(1),
                "write_bank": In(range(2 * design.filters)),
                "write_state": In(states),
                "written_state": Out(states),
                "read_bank": banks,
                "read_slot": In(range(design.per_lane)).array(design.lanes),
                "read_state": Out(states),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, lanes = self._design, self._design.lanes
        # The starting particles wait a clock, while the lanes are told of them.
        dealing = delayed(m, self.initial.valid, "dealing", flag=True)
        dealt = delayed(m, self.initial.valid & self.initial.last, "dealt", flag=True)
        drawn = delayed(m, self.initial.state, "drawn")
        takes_drawn = to_lanes(m, self.initial.valid, lanes, "takes_drawn")
        turn = Signal(lanes, init=1)
        with m.If(dealing):
            m.d.sync += turn.eq(turn.rotate_left(1))

        writing = delayed(m, self.write.replicate(lanes) | Mux(dealing, turn, 0), "writing", flag=True)
        bank = delayed(m, Mux(dealing, Cat(0, self.initial_filter), self.write_bank), "bank")
        slot = Signal(range(design.per_lane))
        with m.If(delayed(m, (self.write & self.write_last) | dealt, "filled", flag=True)):
            m.d.sync += slot.eq(0)
        with m.Elif(writing[-1]):
            m.d.sync += slot.eq(slot + 1)

        depth = (2 * design.filters) << len(slot)
        for lane in range(lanes):
            state = delayed(m, Mux(takes_drawn[lane], drawn, self.write_state[lane]), f"state{lane}")
            m.submodules[f"particle_memory{lane}"] = states = ram(len(state), depth, block=depth >= LEAST_BLOCK_WORDS)
            write(m, states, Cat(slot, bank), state, writing[lane])
            parent = read(m, states, Cat(self.read_slot[lane], self.read_bank[lane]), f"parent{lane}")
            m.d.comb += [self.read_state[lane].eq(parent), self.written_state[lane].eq(state)]
        return m
