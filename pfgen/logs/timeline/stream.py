"""One table or topic, read in the order of its times."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from pfgen.errors import PfgenError
from pfgen.logs.records import Records, explain_read_errors, shown
from pfgen.logs.rules import no_such_filter
from pfgen.logs.schema import FILTER, RESTART, LogSchema
from pfgen.logs.times import TimeReader

_VALUES_AHEAD = 50_000
"""How far a stream reads ahead to see whether it meets another."""


class Sample(NamedTuple):
    time: int
    """In nanoseconds."""
    line: int
    values: dict[str, Any]
    label: str
    """The time as the source gives it."""
    filter: int | None = None
    """If there are several, and the source says whose it is."""


class Stream:
    """`head` is the sample to come, or None at the end, and `last` each filter's one before it."""

    def __init__(self, name: str, table: Records, unit: str, schema: LogSchema, *, is_topic: bool = False) -> None:
        self.name, self.table, self.unit, self.is_topic = name, table, unit, is_topic
        self.damage: PfgenError | None = None
        """To raise when the steps end."""
        # A model may read the time itself, which every source has.
        own = set(table.names) - {table.label_name}
        self._filters = schema.filters
        self.names_filters = schema.filters > 1 and FILTER in table.names
        if self.names_filters:
            own.discard(FILTER)
        inputs = {column.name for column in schema.inputs}
        observations = {column.name for column in schema.observations} | {frame.name for frame in schema.frames}
        self.has_only_inputs = own <= inputs
        self.makes_steps = not own or not own.isdisjoint(inputs | observations)
        width = len(table.names) + sum(math.prod(frame.shape) for frame in schema.frames if frame.name in own)
        self._most_ahead = _VALUES_AHEAD // (width + 4)
        self._samples = self._read()
        self._ahead: deque[Sample] = deque()
        self.last: dict[int | None, Sample] = {}
        self.head = next(self._samples, None)
        if self.head is None:
            raise PfgenError(f"{name} has no rows with values. Give a log that has some, or leave it out.")
        self.first = self.latest = self.head
        """The first sample, and the furthest that has been read."""

    def advance(self) -> None:
        if self.head:
            self.last[self.head.filter] = self.head
        self.head = self._ahead.popleft() if self._ahead or self._read_ahead() else None

    def may_reach(self, time: int) -> bool:
        """False if the stream is known to end before `time`."""
        while self.latest.time < time and len(self._ahead) <= self._most_ahead:
            if not self._read_ahead():
                return False
        return True

    def value_at(self, name: str, time: int, *, angle: bool, number: int | None = None) -> float:
        """Interpolated between two of that filter's samples, the short way round for an angle. NaN outside them."""
        before, after = self.last.get(number), self._next_of(number)
        for sample in (after, before):
            if sample and sample.time == time:
                return float(sample.values[name])
        if before is None or after is None or (number is not None and after.values.get(RESTART) == 1):
            return math.nan
        change = after.values[name] - before.values[name]
        if angle and math.isfinite(change):
            change = math.remainder(change, math.tau)
        return float(before.values[name] + change * ((time - before.time) / (after.time - before.time)))

    def place(self, line: int) -> str:
        return f"{self.name}, {self.table.unit} {line}"

    def _next_of(self, number: int | None) -> Sample | None:
        if self.head is None or self.head.filter == number:
            return self.head
        found = next((sample for sample in self._ahead if sample.filter == number), None)
        while found is None and len(self._ahead) <= self._most_ahead and self._read_ahead():
            found = self.latest if self.latest.filter == number else None
        return found

    def _read_ahead(self) -> bool:
        sample = next(self._samples, None)
        if sample:
            self._ahead.append(sample)
            self.latest = sample
        return sample is not None

    def _read(self) -> Iterator[Sample]:
        reader = TimeReader(self.unit)
        before = None
        with explain_read_errors(self.name):
            for line, values, label in self.table.records:
                try:
                    sample = Sample(reader.read(label or ""), line, values, label or "")
                except ValueError as error:
                    place = f"{self.place(line)}, column {self.table.label_name!r}"
                    raise PfgenError(f"{place}: {shown(label or '')} {error}") from None
                if before and sample.time < before.time:
                    remedy = "Sort the log by time, or split it there. Times of day past midnight need their dates."
                    raise PfgenError(
                        f"{self.place(line)}: time runs backward, from {before.label} to {sample.label}. "
                        + ("Choose another time with --time; a bag has `recorded`." if self.is_topic else remedy)
                    )
                before = sample
                if self.names_filters:
                    sample = sample._replace(filter=self._filter_number(values.pop(FILTER), line))
                if self.makes_steps or not all(map(math.isnan, values.values())):
                    yield sample

    def _filter_number(self, cell: float, line: int) -> int:
        if not 0 <= cell < self._filters or cell % 1:
            raise no_such_filter(f"{self.place(line)}, column {FILTER!r}", cell, self._filters)
        return int(cell)
