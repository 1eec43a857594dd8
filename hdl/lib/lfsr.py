"""A source of uniform random words."""

from dataclasses import dataclass
from functools import reduce
from operator import xor

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.random_streams import (
    SCRAMBLE_CONSTANTS,
    SEED_BITS,
    TAPS,
    WORD_BITS,
    scrambled,
    stream_key,
    stream_seed,
)

_ROUNDS_A_CLOCK = 2


@dataclass(frozen=True)
class Seeds:
    """Where a core's LFSRs get their seed: the design's, or else a register's in each clock in which `load` is high."""

    seed: int = 0
    change: Value | None = None
    """The register's scrambled seed, XOR that of seed 0."""
    load: Value | None = None

    @classmethod
    def from_register(cls, m: Module, seed: int, register: Value, load: Value) -> "Seeds":
        """`register` holds `seed` after a reset, and must be written at least five clocks before `load`."""
        word = register
        for done in range(_ROUNDS_A_CLOCK, len(SCRAMBLE_CONSTANTS) + 1, _ROUNDS_A_CLOCK):
            for constant in SCRAMBLE_CONSTANTS[done - _ROUNDS_A_CLOCK : done]:
                word = simon_round(m, word, constant)
            held = Signal(SEED_BITS, init=scrambled(seed, SCRAMBLE_CONSTANTS[:done]), name=f"seed_after_{done}")
            m.d.sync += held.eq(word)
            word = held
        change = Signal(SEED_BITS, name="seed_change")
        m.d.comb += change.eq(word ^ scrambled(0))
        return cls(seed, change, load)


def simon_round(m: Module, word: Value, constant: int) -> Value:
    lower, upper = word[: SEED_BITS // 2], word[SEED_BITS // 2 :]
    mixed = (upper.rotate_left(1) & upper.rotate_left(8)) ^ upper.rotate_left(2)
    result = Signal(SEED_BITS, name="seed_round")
    m.d.comb += result.eq(Cat(upper, lower ^ mixed ^ constant))
    return result


def leap(state: Value) -> Value:
    """The word that follows the two of `state`."""
    return reduce(xor, (state[TAPS[0] - tap :][:WORD_BITS] for tap in TAPS))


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
            m.d.sync += state.eq(Cat(state[WORD_BITS:], leap(state)))
        change = self._seeds.change
        if change is not None:
            key, flips = stream_key(self._label)
            spread = (Cat(change[bit] for bit in bits) for bits in zip(*flips, strict=True))
            with m.If(self._seeds.load):
                m.d.sync += state.eq(reduce(xor, spread) ^ key)
        return m


class FedLfsr(wiring.Component):
    """An `Lfsr` with no seed of its own. With `load`, `advance` shifts in the `given` word, and two make a state."""

    def __init__(self) -> None:
        super().__init__({"advance": In(1), "load": In(1), "given": In(WORD_BITS), "word": Out(WORD_BITS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = Signal(TAPS[0], reset_less=True)
        m.d.comb += self.word.eq(state[:WORD_BITS])
        with m.If(self.advance):
            m.d.sync += state.eq(Cat(state[WORD_BITS:], Mux(self.load, self.given, leap(state))))
        return m
