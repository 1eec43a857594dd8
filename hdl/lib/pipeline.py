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


def copies(m: Module, flags: ValueLike, count: int, name: str) -> list[Value]:
    """`flags` a clock later, in `count` registers, each of which can lie near what it drives.

    Synthesis merges registers that have the same input. These follow the changes of `flags`, so each has its own.
    """
    before = delayed(m, flags, name, flag=True)
    if count == 1:
        return [before]
    registers = [Signal(before.shape(), name=f"{name}_copy{index}") for index in range(count)]
    m.d.sync += [register.eq(register ^ before ^ Value.cast(flags)) for register in registers]
    return list(registers)
