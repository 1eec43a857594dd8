"""A running sum of scaled weights."""

from amaranth.hdl import Module, Signal, Value

from pfgen.formats.linear_weights import CLEAR, STEP_BITS


def power_sum(m: Module, term: Value, shift: Value, name: str, *, power: int, bits: int) -> Value:
    """The sum so far, one clock later, of a scaler's weights to this `power`. `shift` comes with each `term`."""
    total = Signal(bits, reset_less=True, name=name)
    kept = Signal(bits, name=f"{name}_kept")
    with m.Switch(shift):
        for steps in range(CLEAR):
            with m.Case(steps):
                m.d.comb += kept.eq(total >> power * STEP_BITS * steps)
    m.d.sync += total.eq(kept + term)
    return total
