"""Keeps a step's values for as long as they are needed, while later steps follow."""

from amaranth.hdl import Module, Value, ValueLike

from pfgen.hdl.lib.arithmetic import held, ticks
from pfgen.hdl.lib.latency import require_in_time


class StepClock:
    """Counts `clocks` from each pulse of `last`, which are `period` or more apart. `tick` has a bit for each clock.

    A register that is loaded once a step holds for a period. Further ones are added only where that is too short.
    """

    def __init__(self, m: Module, last: Value, clocks: int, period: int) -> None:
        self._m, self._period = m, period
        self.tick = ticks(m, last, clocks)

    def kept(self, register: Value, name: str, since: int, needed: int, clocks: int = 1) -> Value:
        """What a `register` holds for a period from the clock `since`, for `clocks` from the clock `needed`."""
        require_in_time(name, ready=since, needed=needed)
        require_in_time(f"The next step's {name}", ready=clocks, needed=self._period)
        while since + self._period < needed + clocks:
            since = min(since + self._period, needed)
            register = held(self._m, register, f"{name}_from{since}", self.tick[since - 1])
        return register

    def taken(self, value: ValueLike, name: str, at: int, needed: int, clocks: int = 1) -> Value:
        """A `value` that is right only in the clock `at`, for `clocks` from the clock `needed`."""
        if needed == at and clocks == 1:
            return Value.cast(value)
        return self.kept(held(self._m, value, name, self.tick[at]), name, at + 1, needed, clocks)
