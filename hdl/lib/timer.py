"""Long delays, for pulses and for values that come with them."""

from amaranth.hdl import Module, Signal, Value, ValueLike

from pfgen.hdl.lib.latency import require_in_time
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


class Timeline:
    """The clocks that follow each `pulse`, which is clock 0. Pulses are `spacing` or more apart, and may overlap.

    Its methods add registers to `m`, so do not call them inside an `m.If`.
    """

    def __init__(self, m: Module, pulse: Value, spacing: int, name: str = "clock") -> None:
        self._m, self._spacing, self._name = m, spacing, name
        self._pulses = {0: pulse}

    def at(self, clock: int) -> Value:
        """High in that clock after each pulse."""
        require_in_time(self._name, ready=0, needed=clock)
        known = max(earlier for earlier in self._pulses if earlier <= clock)
        while known < clock:
            hop = min(clock - known, self._spacing)
            self._pulses[known + hop] = after(self._m, self._pulses[known], f"{self._name}{known + hop}", hop)
            known += hop
        return self._pulses[clock]

    def carry(self, value: ValueLike, taken: int, given: int, name: str) -> Value:
        """`value` as it was in the clock `taken`, from the later clock `given` until that of the next pulse."""
        require_in_time(name, ready=taken + 1, needed=given)
        result = Value.cast(value)
        for clock in [*range(taken, given - 1, self._spacing), given - 1]:
            register = Signal(result.shape(), name=f"{name}_from_{clock + 1}", reset_less=True)
            with self._m.If(self.at(clock)):
                self._m.d.sync += register.eq(result)
            result = register
        return result
