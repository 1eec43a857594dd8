"""A running sum in block floating point."""

from amaranth.hdl import Array, Module, Mux, Shape, Signal, Value

from pfgen.formats.linear_weights import CLEAR
from pfgen.hdl.lib.pipeline import delayed


def accumulate(
    m: Module, term: Value, shift: Value, name: str, *, shape: Shape, step_bits: int, early_shift: bool = False
) -> Signal:
    """The sum so far, a clock after each `term`. It first moves right by `step_bits` × `shift`, and CLEAR empties it.

    With `early_shift`, a shift comes one clock before its term. CLEAR is then the register's own reset, which saves
    logic but discards the term before.
    """
    total = Signal(shape, reset_less=True, name=name)
    steps, clear = shift[:-1], shift[-1]
    if early_shift:
        steps = delayed(m, steps, f"{name}_steps")
    kept = Array(total.shift_right(step_bits * count) for count in range(CLEAR))[steps]
    if early_shift:
        with m.If(clear):
            m.d.sync += total.eq(0)
        with m.Else():
            m.d.sync += total.eq(kept + term)
    else:
        m.d.sync += total.eq(Mux(clear, 0, kept) + term)
    return total
