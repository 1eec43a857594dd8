"""Everything that is divided by the sum of weights in the logarithmic domain."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, ValueLike

from pfgen.core.estimator.schedule import LOG_RATIO_CLOCKS, RATIO_CLOCKS, Schedule
from pfgen.core.estimator.tables import LOG_SQUARED_TURN
from pfgen.hdl.estimator.log_and_power import LOGARITHM, OCTAVES, Logarithm, Power
from pfgen.hdl.lib.arithmetic import held
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed, padded


@dataclass(frozen=True)
class _Job:
    slot: int
    value: Value
    scale: ValueLike


class Ratios:
    """One logarithm and one power, which take a different value in each clock of `schedule.slots`.

    `tick` has a bit for each clock after the step's last particle. Ask for results, and then call `build`.
    """

    def __init__(self, m: Module, schedule: Schedule, tick: Value, weights: Value, result_width: int) -> None:
        self._m, self._schedule, self._tick = m, schedule, tick
        self._jobs: list[_Job] = []
        self._roots: list[Value] = []
        self._inverses: list[Value] = []
        self._undivided: list[Value] = []
        self._in_turns: list[Value] = []
        self._log = Signal(LOGARITHM, name="logarithm")
        self.log_ratio = Signal(LOGARITHM, name="log_ratio")
        """The logarithm of each result, LOG_RATIO_CLOCKS after that of its value."""
        self._result = Signal(result_width, name="ratio")
        self.log_weights, self.log_weights_valid = self.logarithm(schedule.weights_slot, weights)

    def logarithm(self, slot: int, value: Value, scale: ValueLike = 0) -> tuple[Value, Value]:
        """log2(value) + scale, and the one clock in which it is there."""
        self._jobs.append(_Job(slot, value, scale))
        return self._log, self._tick[self._schedule.logarithm(slot)]

    def quotient(self, slot: int, value: Value, scale: ValueLike) -> tuple[Value, int]:
        """value × 2^scale over the sum of weights, and the number of the one clock in which it is there."""
        self.logarithm(slot, value, scale)
        return self._result, self._schedule.ratio(slot)

    def root(self, slot: int, value: Value, scale: ValueLike, *, in_turns: bool = False) -> tuple[Value, int]:
        """The square root of `quotient`; times 2π if the value is `in_turns`."""
        self._roots.append(self._after_logarithm(slot, 1))
        if in_turns:
            self._in_turns.append(self._after_logarithm(slot, 0))
        return self.quotient(slot, value, scale)

    def plain_root(self, slot: int, value: Value) -> tuple[Value, int]:
        """The square root of the value itself."""
        self._undivided.append(self._after_logarithm(slot, 0))
        return self.root(slot, value, 0)

    def inverse(self, slot: int, value: Value, scale: ValueLike) -> tuple[Value, int]:
        """The sum of weights over `quotient`."""
        self._inverses.append(self._after_logarithm(slot, 1))
        return self.quotient(slot, value, scale)

    def _after_logarithm(self, slot: int, clocks: int) -> Value:
        return self._tick[self._schedule.logarithm(slot) + clocks]

    def build(self) -> None:
        m = self._m
        m.submodules.logarithm = logarithm = Logarithm(max(len(job.value) for job in self._jobs))
        values = [Mux(self._tick[job.slot], job.value, 0) for job in self._jobs]
        scales = [Mux(self._tick[job.slot], job.scale, Const(0, OCTAVES)) for job in self._jobs]
        m.d.comb += [
            logarithm.value.eq(delayed(m, reduce(or_, values), "log_operand")),
            logarithm.scale.eq(delayed(m, reduce(or_, scales), "log_scale")),
            self._log.eq(logarithm.log),
        ]
        if not self._schedule.slots:
            return

        log_weights = held(m, self._log, "log_weights", self.log_weights_valid)
        divisor: Value = log_weights
        if self._in_turns:
            divisor = Mux(_any(self._in_turns), delayed(m, log_weights - LOG_SQUARED_TURN, "per_radian"), divisor)
        if self._undivided:
            divisor = Mux(_any(self._undivided), 0, divisor)
        quotient = delayed(m, (self._log - divisor)[: LOGARITHM.width].as_signed(), "log_quotient")
        exponent = Mux(_any(self._roots), quotient.shift_right(1), quotient)
        exponent = Mux(_any(self._inverses), log_weights - quotient, exponent)
        exponent = delayed(m, exponent[: LOGARITHM.width], "exponent")
        m.submodules.power = power = Power(len(self._result))
        require_latency("A ratio", stated=RATIO_CLOCKS, built=LOG_RATIO_CLOCKS + power.latency)
        m.d.comb += [
            self.log_ratio.eq(padded(m, exponent, "exponent_late", built=2, stated=LOG_RATIO_CLOCKS)),
            power.log.eq(self.log_ratio),
            self._result.eq(power.value),
        ]


def _any(clocks: list[Value]) -> Value:
    return Cat(clocks).any()
