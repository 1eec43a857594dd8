"""Merges streams into steps: observations are absent between samples, inputs hold, and truth is interpolated."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pfgen.errors import PfgenError
from pfgen.logs.records import Notes, Record, Records
from pfgen.logs.schema import FILTER, RESTART, TIME_STEP, TRUTH_PREFIX, Column, LogSchema
from pfgen.logs.timeline.stream import Sample, Stream
from pfgen.logs.times import SECOND, as_seconds

_SKIPPED = "skipped {count} step{s} before the first sample of a needed input."
_TIME_STEP_HELD = (
    f"held the log's own {TIME_STEP} over {{count}} step{{s}} that did not give one, which counts that time again. "
    "Remove or rename the column to have it worked out from the times."
)


Due = list[tuple[Stream, Sample]]
"""The samples that make one step."""


@dataclass
class _Memory:
    """What one filter keeps between its steps."""

    held: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, tuple[Stream, int]] = field(default_factory=dict)
    previous: int | None = None
    """The time of its last step; None before its first, and at a restart."""


class Timeline:
    """With several filters each has its own inputs, time step and truth. A stream that names none serves them all."""

    def __init__(self, streams: list[Stream], schema: LogSchema, notes: Notes) -> None:
        self._streams, self._notes = streams, notes
        self._several = schema.filters > 1
        self._common = [stream for stream in streams if self._several and not stream.names_filters]
        for stream in self._common:
            _check_common(stream)
        self._stepping = [stream for stream in streams if stream.makes_steps and stream not in self._common]
        if not self._stepping:
            raise PfgenError(f"{notes.log_name} has only truth, which makes no steps. Add a log of readings.")
        self._names = tuple(dict.fromkeys(name for stream in streams for name in stream.table.names))
        self._inputs = {column.name: column for column in schema.inputs}
        self._derives_time_step = TIME_STEP in self._inputs and TIME_STEP not in self._names
        self._truth = [
            (TRUTH_PREFIX + state.name, state.angle, stream)
            for state in schema.states
            for stream in streams
            if TRUTH_PREFIX + state.name in stream.table.names
        ]
        self._required = [c for c in schema.inputs if c.name in self._names and c.default is None]
        self._awaited: list[Column] = []
        """The inputs that the latest step lacked."""
        self._absent: dict[str, Any] = dict.fromkeys(self._names, math.nan)
        self._memories: defaultdict[int | None, _Memory] = defaultdict(_Memory)
        self._of_all = self._memory = self._memories[None]
        # Steps are labelled with their times as given if the sources agree on how to give them, or else in seconds.
        self._own_labels = len({(stream.table.label_name, stream.unit) for stream in self._stepping}) == 1
        self._by_start = sorted((each for each in streams if not _is_latched(each)), key=lambda each: each.first.time)
        self._check_overlap()

    def table(self) -> Records:
        label_name = self._stepping[0].table.label_name if self._own_labels else "time"
        header = [name for stream in self._streams for name in stream.table.header]
        return Records(
            self._names, label_name, self._records(), self._fraction_read, header=header, origin=self._origin
        )

    def _records(self) -> Iterator[Record]:
        has_steps = False
        for due in self._steps():
            stream, sample = due[0]
            memory = self._memory = self._memories[sample.filter]
            values = self._values(due)
            if awaited := self._awaited_input(values):
                self._notes.add(_SKIPPED, f"{stream.place(sample.line)} (waiting for {awaited!r})")
                continue
            if self._derives_time_step:
                values[TIME_STEP] = 0.0 if memory.previous is None else (sample.time - memory.previous) / SECOND
                memory.origins[TIME_STEP] = stream, sample.line
            elif self._holds_time_step(due):
                self._notes.add(_TIME_STEP_HELD, stream.place(sample.line))
            self._add_truth(values, due)
            if self._several:
                memory.held.pop(RESTART, None)
            memory.previous, has_steps = sample.time, True
            yield sample.line, values, sample.label if self._own_labels else as_seconds(sample.time)
        self._finish(has_steps=has_steps)

    def _steps(self) -> Iterator[Due]:
        while heads := [(stream, stream.head) for stream in self._stepping if stream.head]:
            now = min(sample.time for _, sample in heads)
            if self._several:
                yield from self._steps_of_filters(now)
                continue
            # One sample of each stream: those of one stream that share a time are separate steps.
            due = [(stream, sample) for stream, sample in heads if sample.time == now]
            yield due
            for stream, _ in due:
                self._advance(stream)

    def _steps_of_filters(self, now: int) -> list[Due]:
        """Each stream may list the filters of one moment in its own order."""
        for stream in self._common:
            while stream.head and stream.head.time <= now:
                self._take(stream, stream.head, self._of_all)
                self._advance(stream)
        steps: defaultdict[tuple[int | None, int], Due] = defaultdict(list)
        for stream in self._stepping:
            repeats: Counter[int | None] = Counter()
            while (sample := stream.head) and sample.time == now:
                repeats[sample.filter] += 1
                steps[sample.filter, repeats[sample.filter]].append((stream, sample))
                self._advance(stream)
        return list(steps.values())

    def _values(self, due: Due) -> dict[str, Any]:
        """The inputs as they now stand, with the observations of these samples."""
        memory, fresh = self._memory, {}
        if self._several:
            fresh[FILTER] = float(due[0][1].filter or 0)
            if any(sample.values.get(RESTART) == 1 for _, sample in due):
                # A new track must not start from where the last one did.
                memory.held = {name: value for name, value in memory.held.items() if not self._inputs[name].starts}
                memory.previous = None
        for stream, sample in due:
            fresh |= self._take(stream, sample, memory)
        return self._absent | self._of_all.held | memory.held | fresh

    def _take(self, stream: Stream, sample: Sample, memory: _Memory) -> dict[str, Any]:
        """Hold the sample's inputs, and give the rest of it."""
        rest = {}
        for name, value in sample.values.items():
            column = self._inputs.get(name)
            if column is None:
                rest[name] = value
            elif math.isnan(value) and column.default is None:
                continue
            elif self._several and name == RESTART and (math.isnan(value) or value == 0):
                continue  # A restart holds until its filter takes a step.
            else:
                memory.held[name] = value
            memory.origins[name] = stream, sample.line
        return rest

    def _awaited_input(self, values: dict[str, Any]) -> str | None:
        """An input that this step needs, and that has had no sample yet."""
        self._awaited = [column for column in self._required if math.isnan(values[column.name])]
        for column in self._awaited:
            if column.needed_by is None or (column.starts and self._memory.previous is None):
                return column.name
            if any(_is_present(values.get(name)) for name in column.needed_by):
                return column.name
        return None

    def _holds_time_step(self, due: Due) -> bool:
        was_given = TIME_STEP in self._memory.origins or TIME_STEP in self._of_all.origins
        return was_given and all(math.isnan(sample.values.get(TIME_STEP, math.nan)) for _, sample in due)

    def _add_truth(self, values: dict[str, Any], due: Due) -> None:
        _, sample = due[0]
        for name, angle, stream in self._truth:
            if any(stream is own for own, _ in due):
                continue
            while stream.head and stream.head.time < sample.time:
                self._advance(stream)
            values[name] = stream.value_at(name, sample.time, angle=angle, number=sample.filter)

    def _advance(self, stream: Stream) -> None:
        stream.advance()
        if stream.head is None:
            self._check_overlap()

    def _check_overlap(self) -> None:
        """Each stream must start before all the earlier ones have ended."""
        for count, later in enumerate(self._by_start[1:], 1):
            if not any(stream.may_reach(later.first.time) for stream in self._by_start[:count]):
                earlier = max(self._by_start[:count], key=lambda stream: stream.latest.time)
                raise earlier.damage or _no_overlap(earlier, later)

    def _finish(self, *, has_steps: bool) -> None:
        for stream in self._streams:
            if stream.damage:
                raise stream.damage
        if not has_steps:
            awaited = ", ".join(repr(column.name) for column in self._awaited)
            raise PfgenError(f"{self._notes.log_name} has no steps: every row lacks the input {awaited}. Fill it in.")

    def _origin(self, name: str) -> str:
        origin = self._memory.origins.get(name) or self._of_all.origins.get(name)
        stream, line = origin or (self._stepping[0], self._stepping[0].first.line)
        if name == TIME_STEP and self._derives_time_step:
            hint = "" if stream.is_topic else "; is --time-unit right?"
            return f"{stream.place(line)} (seconds since the step before{hint})"
        return stream.place(line)

    def _fraction_read(self) -> float | None:
        fractions = [fraction for stream in self._stepping if (fraction := stream.table.fraction_read()) is not None]
        return sum(fractions) / len(fractions) if fractions else None


def _check_common(stream: Stream) -> None:
    if not stream.has_only_inputs or RESTART in stream.table.names:
        raise PfgenError(
            f"{stream.name} has no column {FILTER!r}, so it can hold only inputs that all the filters share. "
            "Add that column, to say whose each row is."
        )


def _is_present(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _is_latched(stream: Stream) -> bool:
    """Whether this is a setting that was published once, and so holds for the rest of its recording."""
    return stream.is_topic and stream.has_only_inputs and not stream.may_reach(stream.first.time + 1)


def _no_overlap(earlier: Stream, later: Stream) -> PfgenError:
    if earlier.is_topic and later.is_topic:
        remedy = "They may use different units or clocks. In a bag, --time recorded puts all topics on one clock."
    else:
        remedy = "The unit is the likely cause: set --time-unit, with one for each log if they differ, as in us,s."
    return PfgenError(
        f"The times do not overlap: {earlier.name} runs from {as_seconds(earlier.first.time)} s to "
        f"{as_seconds(earlier.latest.time)} s, and {later.name} starts at {as_seconds(later.first.time)} s. {remedy}"
    )
