"""A long delay for a single pulse."""

from amaranth.hdl import Module, Signal, Value

from pfgen.hdl.lib.pipeline import delayed

_LONGEST_SHIFT_REGISTER = 8


def after(m: Module, pulse: Value, name: str, clocks: int) -> Value:
    """`pulse`, `clocks` clocks later. The next pulse must not come sooner than that. A reset forgets the pulse."""
    if clocks <= _LONGEST_SHIFT_REGISTER:
        return delayed(m, pulse, name, clocks, flag=True)
    left = Signal(range(clocks), name=f"until_{name}")
    with m.If(pulse):
        m.d.sync += left.eq(clocks - 1)
    with m.Elif(left != 0):
        m.d.sync += left.eq(left - 1)
    return delayed(m, left == 1, name, flag=True)
