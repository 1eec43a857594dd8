"""Finds what drives each bit of each signal in an elaborated design."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth.hdl import Signal, Value
from amaranth.hdl._ast import Assign, Concat, Operator, Part, Slice, Switch, SwitchValue

from pfgen.synth.estimate.gates import Bit
from pfgen.synth.estimate.words import Word

_WIDEST_LISTED = 10


@dataclass(eq=False)
class Case:
    """A branch of a switch. It is taken within `outer` if `test` matches a pattern and no `earlier` branch did."""

    outer: "Case | None"
    earlier: "Case | None"
    test: Value
    patterns: tuple[str, ...] | None
    """None matches everything."""
    bits: tuple[Bit, Bit] | None = None
    """Once they are known: whether it is taken, and whether it or an earlier one matches."""


class Driver(NamedTuple):
    """Gives bit k of a signal, from `start` to `stop`, the bit k + `shift` of `source`."""

    start: int
    stop: int
    source: Any
    shift: int
    case: Case | None
    is_clocked: bool
    owner: int


@dataclass(eq=False, slots=True)
class Run:
    """Neighbouring bits of a signal that have the same drivers, in the order of their statements."""

    signal: Signal
    start: int
    stop: int
    drivers: list[Driver]
    word: Word | None = None
    open_at: int | None = None
    """While its word is being worked out: behind how many registers that began."""


class Listed(NamedTuple):
    """A switch's driver for each value of its test."""

    outer: Case | None
    test: Value
    drivers: list[Driver | None]


def switch_of(driver: Driver) -> int:
    """The same for the branches of one switch."""
    return id(driver.case.test if driver.case else driver)


def by_number(drivers: list[Driver]) -> Listed | None:
    """Of drivers in one switch, unless that is a chain of conditions or has a test too wide to list."""
    chosen: dict[str | None, Driver] = {}
    for driver in drivers:
        case = driver.case
        if not case or len(case.test) > _WIDEST_LISTED or any("-" in pattern for pattern in case.patterns or ()):
            return None
        chosen |= dict.fromkeys((None,) if case.patterns is None else case.patterns, driver)
    assert case
    width = len(case.test)
    return Listed(case.outer, case.test, [chosen.get(f"{at:0{width}b}", chosen.get(None)) for at in range(1 << width)])


class Wires:
    def __init__(self) -> None:
        self._drivers: defaultdict[int, list[Driver]] = defaultdict(list)
        self._runs: dict[int, list[Run]] = {}

    def add(self, statements: Iterable[Any], is_clocked: bool, owner: int, outer: Case | None = None) -> None:
        for statement in statements:
            if type(statement) is Assign:
                self.drive(statement.lhs, Driver(0, len(statement.lhs), statement.rhs, 0, outer, is_clocked, owner))
            elif type(statement) is Switch:
                case = None
                for patterns, body, _ in statement.cases:
                    case = Case(outer, case, statement.test, patterns)
                    self.add(body, is_clocked, owner, case)

    def drive(self, target: Value, driver: Driver) -> None:
        """`driver` counts in the bits of `target`, which is anything that can be assigned to."""
        if isinstance(target, Signal):
            self._drivers[target.duid].append(driver)
        elif isinstance(target, Slice):
            self._drive_part(target.value, -target.start, driver)
        elif isinstance(target, Concat):
            place = 0
            for part in target.parts:
                self._drive_part(part, place, driver)
                place += len(part)
        elif isinstance(target, Operator):  # a change of sign
            self.drive(target.operands[0], driver)
        elif isinstance(target, Part):
            width = len(target.offset)
            for offset in range(min(-(-len(target.value) // target.stride), 1 << width)):
                case = Case(driver.case, None, target.offset, (f"{offset:0{width}b}",))
                self._drive_part(target.value, -offset * target.stride, driver._replace(case=case))
        elif isinstance(target, SwitchValue):
            for patterns, item in target.cases:
                self._drive_part(item, 0, driver._replace(case=Case(driver.case, None, target.test, patterns)))

    def _drive_part(self, part: Value, place: int, driver: Driver) -> None:
        """The part's lowest bit lies at `place` in the driver's count."""
        start, stop, source, shift, case, is_clocked, owner = driver
        start, stop = max(start - place, 0), min(stop - place, len(part))
        if start < stop:
            self.drive(part, Driver(start, stop, source, shift + place, case, is_clocked, owner))

    def runs(self, signal: Signal) -> list[Run]:
        runs = self._runs.get(signal.duid)
        if runs is None:
            drivers = self._drivers[signal.duid]
            edges = sorted({0, len(signal), *(each.start for each in drivers), *(each.stop for each in drivers)})
            runs = self._runs[signal.duid] = [
                Run(signal, start, stop, [each for each in drivers if each.start <= start < each.stop])
                for start, stop in pairwise(edges)
            ]
        return runs
