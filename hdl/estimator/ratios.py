"""Everything that is divided by the sum of weights in the logarithmic domain."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

from amaranth.hdl import Const, Module, Mux, Signal, Value, ValueLike

from pfgen.core.estimator.schedule import RATIO_CLOCKS, Schedule
from pfgen.hdl.estimator.log_and_power import LOGARITHM, OCTAVES, Logarithm, Power
from pfgen.hdl.lib.arithmetic import held
from pfgen.hdl.lib.pipeline import delayed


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
        self._log = Signal(LOGARITHM, name="logarithm")
        self._result = Signal(result_width, name="ratio")
        self.log_weights, self.log_weights_valid = self.logarithm(schedule.weights_slot, weights)

    def logarithm(self, slot: int, value: Value, scale: ValueLike = 0) -> tuple[Value, Value]:
        """log2(value) + scale, and the one clock in which it is there."""
        self._jobs.append(_Job(slot, value, scale))
        return self._log, self._tick[self._schedule.logarithm(slot)]

    def quotient(self, column: str, value: Value, scale: ValueLike) -> tuple[Value, Value]:
        """value × 2^scale over the sum of weights, and the one clock in which it is there."""
        slot = self._schedule.slots[column]
        self.logarithm(slot, value, scale)
        return self._result, self._tick[self._schedule.logarithm(slot) + RATIO_CLOCKS]

    def root(self, column: str, value: Value, scale: ValueLike) -> tuple[Value, Value]:
        """The square root of `quotient`."""
        self._roots.append(self._subtracted(column))
        return self.quotient(column, value, scale)

    def inverse(self, column: str, value: Value, scale: ValueLike) -> tuple[Value, Value]:
        """The sum of weights over `quotient`."""
        self._inverses.append(self._subtracted(column))
        return self.quotient(column, value, scale)

    def _subtracted(self, column: str) -> Value:
        return self._tick[self._schedule.logarithm(self._schedule.slots[column]) + 1]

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
        quotient = delayed(m, (self._log - log_weights)[: LOGARITHM.width].as_signed(), "log_quotient")
        exponent = Mux(reduce(or_, self._roots, Const(0)), quotient.shift_right(1), quotient)
        exponent = Mux(reduce(or_, self._inverses, Const(0)), log_weights - quotient, exponent)
        m.submodules.power = power = Power(len(self._result))
        m.d.comb += [power.log.eq(delayed(m, exponent[: LOGARITHM.width], "log_ratio")), self._result.eq(power.value)]
