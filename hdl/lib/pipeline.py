"""Pipeline registers."""

from amaranth.hdl import Module, Signal, Value, ValueLike


def delayed(m: Module, value: ValueLike, name: str, clocks: int = 1, *, flag: bool = False) -> Value:
    """`value`, `clocks` clocks later. A reset clears the registers only of a `flag`, such as a valid bit."""
    result = Value.cast(value)
    for clock in range(clocks):
        register = Signal(result.shape(), reset_less=not flag, name=name if clocks == 1 else f"{name}_{clock + 1}")
        m.d.sync += register.eq(result)
        result = register
    return result
