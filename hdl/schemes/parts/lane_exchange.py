"""Sends each lane's child to another lane, so that no lane is left with only poor particles."""

from amaranth.hdl import Module, ShapeLike, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.timing import exchange_clocks
from pfgen.hdl.lib.pipeline import delayed


class LaneExchange(wiring.Component):
    """`o[(p + shift) % lanes]` is `i[p]`, `latency` clocks later. Each clock does two bits of the shift."""

    def __init__(self, shape: ShapeLike, lanes: int) -> None:
        self._words = data.ArrayLayout(shape, lanes)
        self.latency = exchange_clocks(lanes)
        super().__init__({"i": In(self._words), "shift": In(range(lanes)), "o": Out(self._words)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = Value.cast(self.i)
        shift: Value = self.shift
        for stage in range(self.latency):
            bits_a_place = len(words) // self._words.length * 4**stage
            moved = Signal(len(words), reset_less=True, name=f"stage{stage}")
            with m.Switch(shift[:2]):
                for places in range(1 << len(shift[:2])):
                    with m.Case(places):
                        m.d.sync += moved.eq(words.rotate_left(places * bits_a_place))
            words, shift = moved, delayed(m, shift[2:], f"shift{stage}")
        m.d.comb += self.o.eq(words)
        return m
