"""A source of Gaussian draws."""

import numpy as np
from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from pfgen.compiler.schedule import GAUSSIAN_CLOCKS
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.random_streams import GAUSSIAN_INDEX_BITS, WORD_BITS
from pfgen.hdl.lib.pipeline import delayed, padded
from pfgen.hdl.lib.rom import Rom


class Gaussian(wiring.Component):
    """Turns a uniform `word` into a `draw`, `latency` clocks later, with one dual-port block RAM and one adder.

    Each half of the word picks a magnitude and a sign. In the first half and in the draw a code k stands for
    k + 1/2, so inverting it negates it. The second half is whole, and the adder's carry completes its negation.
    """

    latency = GAUSSIAN_CLOCKS

    def __init__(self, magnitudes: NDArray[np.int64], *, in_luts: bool = False) -> None:
        self._magnitudes, self._in_luts = magnitudes, in_luts
        self._width = int(magnitudes.max()).bit_length() + 2
        super().__init__({"word": In(WORD_BITS), "draw": Out(signed(self._width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.magnitudes = table = Rom(self._magnitudes, ports=2, in_luts=self._in_luts)
        halves, signs = [], []
        for port, half in enumerate((self.word[: WORD_BITS // 2], self.word[WORD_BITS // 2 :])):
            m.d.comb += table.index[port].eq(half[:GAUSSIAN_INDEX_BITS])
            negative = delayed(m, half[GAUSSIAN_INDEX_BITS], f"negative{port}", MEMORY_READ_CLOCKS)
            magnitude = table.entry[port]
            halves.append(Cat(magnitude ^ negative.replicate(len(magnitude)), negative))
            signs.append(negative)
        with_carry = Cat(1, halves[0]).as_signed() + Cat(signs[1], halves[1]).as_signed()
        total = Signal(signed(self._width), reset_less=True)
        m.d.sync += total.eq(with_carry.shift_right(1))
        m.d.comb += self.draw.eq(padded(m, total, "draw", built=MEMORY_READ_CLOCKS + 1, stated=self.latency))
        return m
