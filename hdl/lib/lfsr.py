"""A source of uniform random words."""

from dataclasses import dataclass
from functools import reduce
from operator import xor

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.random_streams import TAPS, WORD_BITS, stream_key, stream_seed


@dataclass(frozen=True)
class Seeds:
    """Where a core's LFSRs get their seed: the design's, or else `register` in each clock in which `load` is high."""

    seed: int = 0
    register: Value | None = None
    load: Value | None = None

    @classmethod
    def from_register(cls, m: Module, seed: int, register: Value, load: Value) -> "Seeds":
        return cls(seed, register, load)


class Lfsr(wiring.Component):
    """A 64-bit LFSR that leaps a whole word a clock. `word` shows the next word until `advance` takes it."""

    def __init__(self, seeds: Seeds, label: str) -> None:
        super().__init__({"advance": In(1), "word": Out(WORD_BITS)})
        self._seeds = seeds
        self._label = label

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = Signal(TAPS[0], init=stream_seed(self._seeds.seed, self._label))
        m.d.comb += self.word.eq(state[:WORD_BITS])
        with m.If(self.advance):
            fresh = reduce(xor, (state[TAPS[0] - tap :][:WORD_BITS] for tap in TAPS))
            m.d.sync += state.eq(Cat(state[WORD_BITS:], fresh))
        if self._seeds.register is not None:
            key, turn = stream_key(self._label)
            with m.If(self._seeds.load):
                m.d.sync += state.eq(key ^ self._seeds.register.rotate_left(turn).shift_left(WORD_BITS // 2))
        return m
