"""A running sum in block floating point."""

from amaranth.hdl import Module, Mux, Shape, Signal, Value

from pfgen.hdl.lib.pipeline import delayed


def accumulate(
    m: Module, term: Value, shift: Value, name: str, *, shape: Shape, step_bits: int, early_shift: bool = False
) -> Signal:
    """The sum so far, a clock after each `term`. It first moves right by `step_bits` × `shift`.

    The top bit of `shift` empties the sum instead. With `early_shift`, a shift comes one clock before its term. That
    bit is then the register's own reset, which saves logic but discards the term before.
    """
    total = Signal(shape, reset_less=True, name=name)
    steps, clear = shift[:-1], shift[-1]
    if early_shift:
        steps = delayed(m, steps, f"{name}_steps")
    kept: Value = total
    for bit in reversed(range(len(steps))):  # A logarithmic shifter maps to fewer LUTs than one wide multiplexer.
        kept = Mux(steps[bit], kept.shift_right(step_bits << bit), kept)
    if early_shift:
        with m.If(clear):
            m.d.sync += total.eq(0)
        with m.Else():
            m.d.sync += total.eq(kept + term)
    else:
        m.d.sync += total.eq(Mux(clear, 0, kept) + term)
    return total
