"""What a filter's step leaves for its next one."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Signal, Value, ValueLike
from amaranth.lib import data, wiring

from pfgen.core.sizes import Sizes
from pfgen.core.timing import read_clocks
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.lib.timer import Timeline
from pfgen.hdl.schemes.parts.lane_groups import lane_groups, to_lanes


class StepMemory:
    """One filter's values, in registers. Clocks are those of `timeline`, which counts from a step's `start`."""

    def __init__(self, m: Module, timeline: Timeline) -> None:
        self._m, self.timeline = m, timeline

    def continues(self, clock: int) -> Value:
        """From `clock`, whether the step is not a restart. Only a reset restarts a lone filter."""
        return Const(1)

    def carry(self, value: Value, taken: int, given: int, name: str) -> Value:
        """A `value` of the clock `taken`, in the clock `given`. One filter's still holds then."""
        return value

    def keep(self, value: ValueLike, enable: Value, name: str, written: int, needed: int) -> Value:
        """Store `value` if `enable`, in the clock `written`. The filter's later steps have it from `needed`."""
        return self._keep(value, enable, name, written, needed, None)

    def keep_lanes(
        self, values: Sequence[Value], enables: Sequence[Value], name: str, written: int, needed: int
    ) -> list[Value]:
        """As `keep`, for a value in each lane. The lanes of a group must have the same enable."""
        kept: list[Value] = []
        for index, group in enumerate(lane_groups(len(values))):
            word, lane = Cat(values[lane] for lane in group), group.start
            stored = self._keep(word, enables[lane], f"{name}{index}", written, needed, lane)
            kept.extend(data.ArrayLayout(len(values[lane]), len(group))(stored))
        return kept

    def keep_flag(self, value: ValueLike, enable: Value, name: str, written: int, needed: int) -> Value:
        """As `keep`, for a bit that is low in a filter's first step."""
        register = Signal(name=name)
        with self._m.If(enable):
            self._m.d.sync += register.eq(value)
        return register

    def _keep(self, value: ValueLike, enable: Value, name: str, written: int, needed: int, lane: int | None) -> Value:
        register = Signal(Value.cast(value).shape(), reset_less=True, name=name)
        with self._m.If(enable):
            self._m.d.sync += register.eq(value)
        return register


class InterleavedMemory(StepMemory):
    """Several filters' values, in memories. A step's `context` follows it down the pipeline, and addresses them.

    A value holds until the next step needs its own. It can be read `recall_clocks` later than a register could.
    """

    _PARITY_CLOCK = MEMORY_READ_CLOCKS

    def __init__(self, m: Module, timeline: Timeline, context: wiring.PureInterface, sizes: Sizes) -> None:
        super().__init__(m, timeline)
        self._context, self._sizes = context, sizes
        self._numbers: dict[int, list[Value]] = {}
        # Which of its two banks a filter reads. Each step turns this over as soon as it has read it.
        self._parity, clock = Signal(name="parity"), self._PARITY_CLOCK
        m.d.comb += self._parity.eq(self.keep_flag(~self._parity, timeline.at(clock), "parities", clock, clock))

    def continues(self, clock: int) -> Value:
        return self.carry(~self._context.restart, 0, clock, "continues")

    def number(self, clock: int, lane: int | None = None) -> Value:
        """From `clock`, the step's filter; for a `lane`, from a register near it."""
        if lane is None:
            return self.carry(self._context.filter, 0, clock, "filter")
        if clock not in self._numbers:
            self._numbers[clock] = to_lanes(self._m, self.number(clock - 1), self._sizes.lanes, f"filter_at{clock}")
        return self._numbers[clock][lane]

    def bank(self, clock: int, *, back: bool = False) -> Value:
        """From `clock`, the filter's bank that the step reads; or the `back` one, which it fills."""
        return Cat(self.carry(self._parity, self._PARITY_CLOCK, clock, "parity") ^ back, self.number(clock))

    def banks(self, clock: int, *, back: bool = False) -> list[Value]:
        """`bank`, for each lane from a register near it."""
        return to_lanes(self._m, self.bank(clock - 1, back=back), self._sizes.lanes, f"bank_at{clock}")

    def carry(self, value: Value, taken: int, given: int, name: str) -> Value:
        return value if given == taken else self.timeline.carry(value, taken, given, name)

    def keep_flag(self, value: ValueLike, enable: Value, name: str, written: int, needed: int) -> Value:
        # Low before the first step too, when a simulator would read an undefined word.
        return self.keep(value, enable, name, written, needed) & self.continues(needed)

    def _keep(self, value: ValueLike, enable: Value, name: str, written: int, needed: int, lane: int | None) -> Value:
        self._m.submodules[name] = words = ram(Value.cast(value).shape(), self._sizes.filters)
        write(self._m, words, self.number(written, lane), value, enable)
        clocks = read_clocks(self._sizes.filters)
        return read(self._m, words, self.number(needed - clocks, lane), f"{name}_word", clocks)
