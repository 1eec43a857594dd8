"""One lane's running sum, on an exponent that rises."""

from amaranth.hdl import Array, Module, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.linear_weights import CLEAR
from pfgen.hdl.estimator.scaler import SHIFT
from pfgen.hdl.lib.pipeline import delayed


class Accumulator(wiring.Component):
    """Each clock, `total` moves right by `step_bits` × shift and gains `term`.

    `shift` comes one clock before its term. So CLEAR is the register's own reset, and discards the term before.
    """

    def __init__(self, shape: Shape, step_bits: int) -> None:
        self._step_bits = step_bits
        super().__init__({"shift": In(SHIFT), "term": In(shape), "total": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(self.total.shape(), reset_less=True)
        steps = delayed(m, self.shift[:-1], "steps")
        shifted = Array(total.shift_right(self._step_bits * k) for k in range(CLEAR))[steps]
        with m.If(self.shift[-1]):
            m.d.sync += total.eq(0)
        with m.Else():
            m.d.sync += total.eq(shifted + self.term)
        m.d.comb += self.total.eq(total)
        return m
