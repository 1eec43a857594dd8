"""Pipeline registers."""

from amaranth.hdl import Module, Signal, Value, ValueLike

from pfgen.hdl.lib.latency import require_in_time


def delayed(m: Module, value: ValueLike, name: str, clocks: int = 1, *, flag: bool = False) -> Value:
    """`value`, `clocks` clocks later. A reset clears the registers only of a `flag`, such as a valid bit."""
    require_in_time(name, ready=0, needed=clocks)
    result = Value.cast(value)
    for clock in range(clocks):
        register = Signal(result.shape(), reset_less=not flag, name=name if clocks == 1 else f"{name}_{clock + 1}")
        m.d.sync += register.eq(result)
        result = register
    return result


def padded(m: Module, value: ValueLike, name: str, *, built: int, stated: int, flag: bool = False) -> Value:
    """`value`, which has taken `built` clocks so far, after the `stated` clocks in all."""
    require_in_time(name, ready=built, needed=stated)
    return delayed(m, value, name, stated - built, flag=flag)
