"""Merges streams into steps: observations are absent between samples, inputs hold, and truth is interpolated."""

import math
from collections.abc import Iterator
from typing import Any

from pfgen.errors import PfgenError
from pfgen.logs.records import Notes, Record, Records
from pfgen.logs.schema import TIME_STEP, TRUTH_PREFIX, LogSchema
from pfgen.logs.timeline.stream import Sample, Stream
from pfgen.logs.times import SECOND, as_seconds

_SKIPPED = "skipped {count} step{s} before the first sample of a needed input."
_TIME_STEP_HELD = (
    f"held the log's own {TIME_STEP} over {{count}} step{{s}} that did not give one, which counts that time again. "
    "Remove or rename the column to have it worked out from the times."
)


class Timeline:
    def __init__(self, streams: list[Stream], schema: LogSchema, notes: Notes) -> None:
        self._streams, self._notes = streams, notes
        self._stepping = [stream for stream in streams if stream.makes_steps]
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
        self._unseen = [c for c in schema.inputs if c.name in self._names and c.default is None]
        """The inputs that have had no sample yet, and have no default."""
        self._held: dict[str, Any] = dict.fromkeys(self._names, math.nan)
        self._origins: dict[str, tuple[Stream, int]] = {}
        # Steps are labelled with their times as given if the sources agree on how to give them, or else in seconds.
        self._own_labels = len({(stream.table.label_name, stream.unit) for stream in self._stepping}) == 1
        self._by_start = sorted((each for each in streams if not _is_latched(each)), key=lambda each: each.first.time)
        self._check_overlap()

    def table(self) -> Records:
        label_name = self._stepping[0].table.label_name if self._own_labels else "time"
        return Records(self._names, label_name, self._records(), self._fraction_read, origin=self._origin)

    def _records(self) -> Iterator[Record]:
        previous = None
        while heads := [(stream, stream.head) for stream in self._stepping if stream.head]:
            now = min(sample.time for _, sample in heads)
            # One sample of each stream: those of one stream that share a time are separate steps.
            due = [(stream, sample) for stream, sample in heads if sample.time == now]
            values = self._values(due)
            stream, sample = due[0]
            if awaited := self._awaited_input(values):
                self._notes.add(_SKIPPED, f"{stream.place(sample.line)} (waiting for {awaited!r})")
            else:
                if self._derives_time_step:
                    values[TIME_STEP] = 0.0 if previous is None else (now - previous) / SECOND
                    self._origins[TIME_STEP] = stream, sample.line
                elif TIME_STEP in self._origins and all(math.isnan(s.values.get(TIME_STEP, math.nan)) for _, s in due):
                    self._notes.add(_TIME_STEP_HELD, stream.place(sample.line))
                self._add_truth(values, now)
                previous = now
                yield sample.line, values, sample.label if self._own_labels else as_seconds(now)
            for stream, _ in due:
                self._advance(stream)
        self._finish(has_steps=previous is not None)

    def _values(self, due: list[tuple[Stream, Sample]]) -> dict[str, Any]:
        """The inputs as they now stand, with the observations of these samples."""
        fresh = {}
        for stream, sample in due:
            for name, value in sample.values.items():
                column = self._inputs.get(name)
                if column is None:
                    fresh[name] = value
                elif math.isnan(value) and column.default is None:
                    continue
                else:
                    self._held[name] = value
                self._origins[name] = stream, sample.line
        return self._held | fresh

    def _awaited_input(self, values: dict[str, Any]) -> str | None:
        """An input that this step needs, and that has had no sample yet."""
        if not self._unseen:
            return None
        self._unseen = [column for column in self._unseen if math.isnan(values[column.name])]
        for column in self._unseen:
            if column.needed_by is None or any(_is_present(values.get(name)) for name in column.needed_by):
                return column.name
        return None

    def _add_truth(self, values: dict[str, Any], now: int) -> None:
        for name, angle, stream in self._truth:
            while stream.head and stream.head.time < now:
                self._advance(stream)
            values[name] = stream.value_at(name, now, angle=angle)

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
            awaited = ", ".join(repr(column.name) for column in self._unseen)
            raise PfgenError(f"{self._notes.log_name} has no steps: every row lacks the input {awaited}. Fill it in.")

    def _origin(self, name: str) -> str:
        stream, line = self._origins.get(name) or (self._stepping[0], self._stepping[0].first.line)
        if name == TIME_STEP and self._derives_time_step:
            hint = "" if stream.is_topic else "; is --time-unit right?"
            return f"{stream.place(line)} (seconds since the step before{hint})"
        return stream.place(line)

    def _fraction_read(self) -> float | None:
        fractions = [fraction for stream in self._stepping if (fraction := stream.table.fraction_read()) is not None]
        return sum(fractions) / len(fractions) if fractions else None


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
