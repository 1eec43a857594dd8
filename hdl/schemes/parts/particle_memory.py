"""Double-buffered memory: a step reads its parents from one buffer while its proposals fill the other."""

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import initial_signature, state_layout
from pfgen.hdl.schemes.parts.lane_groups import to_lanes

LEAST_BLOCK_WORDS = 64
"""Synthesis would build this many words from LUT-RAM, at ten LUTs a bit."""


class ParticleMemory(wiring.Component):
    """Two buffers of `slots` words, each word of any `shape`.

    `write` stores `write_data` at `write_slot` of the back buffer. `swap` brings that buffer to the front from the next
    clock, with any write of the same clock in it. `read_data[k]` is the front buffer's word at `read_slot[k]`,
    `latency` clocks later. Each read port costs a copy of the memory.
    """

    latency = MEMORY_READ_CLOCKS

    def __init__(self, shape: ShapeLike, slots: int, read_ports: int = 1) -> None:
        self._shape = shape
        self._slots = slots
        super().__init__(
            {
                "write": In(1),
                "write_slot": In(range(slots)),
                "write_data": In(shape),
                "swap": In(1),
                "read_slot": In(range(slots)).array(read_ports),
                "read_data": Out(shape).array(read_ports),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.words = words = ram(self._shape, 2 * self._slots, block=2 * self._slots >= LEAST_BLOCK_WORDS)
        back = Signal()
        m.d.sync += back.eq(back ^ self.swap)

        # The buffer is the address's low bit, so a count of slots that is no power of two wastes nothing.
        write(m, words, Cat(back, self.write_slot), self.write_data, self.write)
        for slot, word in zip(self.read_slot, self.read_data, strict=True):
            m.d.comb += word.eq(read(m, words, Cat(~back, slot), "held"))
        return m


class ParticleStore(wiring.Component):
    """A `ParticleMemory` of states for each lane, filled in slot order.

    After reset it deals the `initial` particles, number k to slot k // P of lane k % P, and then raises `loaded`. From
    then on each `write` stores `write_state` in every lane's next slot, and `write_last` also swaps the buffers; those
    states can be read from two clocks later. `read_state[p]` is lane p's state at `read_slot[p]`, `latency` clocks
    later, and `written_state` is `write_state` a clock later.
    """

    latency = ParticleMemory.latency

    def __init__(self, design: Design, slots: int | None = None) -> None:
        self._design = design
        self._slots = slots or design.per_lane
        states = data.ArrayLayout(state_layout(design), design.lanes)
        super().__init__(
            {
                "initial": In(initial_signature(design)),
                "loaded": Out(1),
                "write": In(1),
                "write_last": In(1),
                "write_state": In(states),
                "written_state": Out(states),
                "read_slot": In(range(self._slots)).array(design.lanes),
                "read_state": Out(states),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._design.lanes
        layout = state_layout(self._design)

        turn = Signal(lanes, init=1)
        with m.If(self.initial.valid):
            m.d.sync += turn.eq(turn.rotate_left(1))

        writing = Signal(lanes)
        swap = Signal()
        slot = Signal(range(self._slots))
        m.d.sync += [
            writing.eq(self.write.replicate(lanes) | Mux(self.initial.valid, turn, 0)),
            swap.eq((self.write & self.write_last) | (self.initial.valid & self.initial.last)),
        ]
        with m.If(swap):
            m.d.sync += [slot.eq(0), self.loaded.eq(1)]
        with m.Elif(writing[-1]):
            m.d.sync += slot.eq(slot + 1)

        loaded = to_lanes(m, self.loaded, lanes, "dealt")
        for lane in range(lanes):
            m.submodules[f"particle_memory{lane}"] = states = ParticleMemory(layout, self._slots)
            state = Signal(layout, reset_less=True, name=f"state{lane}")
            m.d.sync += state.eq(Mux(loaded[lane], self.write_state[lane], self.initial.state))
            m.d.comb += [
                states.write.eq(writing[lane]),
                states.write_slot.eq(slot),
                states.write_data.eq(state),
                self.written_state[lane].eq(state),
                states.swap.eq(swap),
                states.read_slot[0].eq(self.read_slot[lane]),
                self.read_state[lane].eq(states.read_data[0]),
            ]
        return m
