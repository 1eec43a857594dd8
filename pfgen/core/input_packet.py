"""A step's inputs and observations: their columns in a log, their formats, and their packet.

A packet is the elements of the long arrays, one a transfer; then a frame's pixels, if the step has one; and last a word
with every other field. What comes before that word is the packet's body, which may arrive during the step before.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Field, Format, Packet
from pfgen.graph.frame_shape import CHANNEL_BITS
from pfgen.graph.node import Node
from pfgen.graph.port_formats import LEAST_READING_BITS, plain_format
from pfgen.graph.traced_model import System
from pfgen.logs.schema import FILTER as FILTER
from pfgen.logs.schema import RESTART as RESTART
from pfgen.logs.schema import Column, DetectionColumns, FrameColumn, LogSchema

FormatChoice = Callable[[System, int], Mapping[str, Format]]

ELEMENT_BYTES = 4
ELEMENT_PRESENT_BIT = ELEMENT_CODE_BITS = 8 * ELEMENT_BYTES - 1
"""An element's word has its code in the low bits, and above them a bit that is 1 unless it is absent."""


class Unpacked(NamedTuple):
    codes: dict[str, int]
    """Of every element and every field."""
    present: set[str]
    """The observations that are present, the long arrays that have any such element, and the frame."""
    pixels: Sequence[int]


def filter_format(filters: int) -> Format:
    """Of a filter's number, which is the last field of both packets, and TID at the pins."""
    return Format((filters - 1).bit_length(), signed=False)


def with_filter(packet: Packet, filters: int) -> Packet:
    """The packet, with the filter's number after it if there are several."""
    if filters == 1:
        return packet
    number = Field(FILTER, filter_format(filters), packet.width)
    return Packet((*packet.fields, number), packet.width + Packet.of({FILTER: number.format}).width)


def plain_formats(system: System, bits: int) -> dict[str, Format]:
    return {variable.name: plain_format(variable, bits) for variable in (*system.inputs, *system.observations)}


class Readings:
    """`choose_formats` gives the fields' formats from the system and `bits`. Only the packet needs it."""

    def __init__(
        self,
        system: System,
        controls: tuple[Column, ...],
        bits: int,
        choose_formats: FormatChoice = plain_formats,
        *,
        filters: int = 1,
    ) -> None:
        self._choose_formats = choose_formats
        self._system = system
        self._filters = filters
        self.controls = controls
        """The columns that are not the model's."""
        if filters > 1:
            restart = Column(RESTART, 0, 1, default=0, multiple_of=1)
            self.controls += (restart, Column(FILTER, 0, filters - 1, multiple_of=1))
        self.long_arrays, self.presence_names = system.long_arrays, system.presence_bits
        self.bits = max(bits, LEAST_READING_BITS)

    @cached_property
    def schema(self) -> LogSchema:
        system, frame = self._system, self._system.frame
        starts = set(system.start_inputs)
        inputs = [
            Column(v.name, v.low, v.high, v.angle, self._needed_by(v.name), starts=v.name in starts)
            for v in system.inputs
        ]
        # A log may have fewer columns of detections than the model has slots, but needs the first.
        firsts = {column for array in system.arrays for column in array.columns[: len(array.fields) or 1]}
        defaults = dict.fromkeys(system.detection_columns - firsts, math.nan)
        observations = [
            Column(v.name, v.low, v.high, v.angle, default=defaults.get(v.name), quiet=v.name in system.quiet)
            for v in system.observations
        ]
        states = [Column(v.name, v.low, v.high, v.angle) for v in system.states]
        frames = [FrameColumn(frame.name, frame.array_shape, frame.low, frame.high)] if frame else []
        detections = tuple(DetectionColumns(a.name, a.count, a.fields) for a in system.arrays if a.fields)
        return LogSchema(
            (*inputs, *self.controls), tuple(observations), tuple(states), tuple(frames), detections, self._filters
        )

    def _needed_by(self, name: str) -> frozenset[str] | None:
        def reads(*nodes: Node) -> bool:
            return any(("reading", name) in node.uses for node in nodes)

        system = self._system
        if reads(*system.move.values(), *system.update.values()):
            return None
        users = {c for s in system.sensors if reads(s.log_likelihood, s.log_offset) for c in s.columns}
        if reads(system.log_ratio):
            proposed_from = {used for kind, used in system.log_ratio.uses if kind == "present"}
            return frozenset(users | proposed_from) if proposed_from else None
        return frozenset(users)

    @cached_property
    def formats(self) -> Mapping[str, Format]:
        """Of every input and observation."""
        return self._choose_formats(self._system, self.bits)

    @cached_property
    def elements(self) -> tuple[Field, ...]:
        """The columns of the long arrays, in the order of their transfers."""
        for array in self.long_arrays:
            if (width := max(self.formats[column].width for column in array.columns)) > ELEMENT_CODE_BITS:
                raise PfgenError(
                    f"The elements of {array.name} would have {width} bits, and those of a long array can have "
                    f"{ELEMENT_CODE_BITS}. Give it a narrower range or a coarser resolution, or use fewer --bits."
                )
        return tuple(Field(column, self.formats[column], 0) for array in self.long_arrays for column in array.columns)

    @cached_property
    def packet(self) -> Packet:
        """The last transfer of a step's input, which is as wide as any before it."""
        in_body, frame = {element.name for element in self.elements}, self._system.frame
        formats = {name: number_format for name, number_format in self.formats.items() if name not in in_body}
        formats["present"] = Format(len(self.presence_names), signed=False)
        formats |= {c.name: Format(int(c.high).bit_length(), signed=False) for c in self.controls}
        if self._filters > 1:
            del formats[FILTER]
        packet = Packet.of(formats)
        width = max(packet.width, CHANNEL_BITS * frame.channels if frame else 0, 8 * ELEMENT_BYTES if in_body else 0)
        return with_filter(Packet(packet.fields, width), self._filters)

    def clean(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], set[str]]:
        """A number in range for every column, and the names of the observations that are present."""
        cleaned: dict[str, Any] = {}
        present = set()
        for column in self.schema.observations:
            value = values.get(column.name)
            if value is not None and _in_range(column, value):
                present.add(column.name)
            cleaned[column.name] = _settled(column, value if column.name in present else None)
        frame = self._system.frame
        if frame and values.get(frame.name) is not None:
            present.add(frame.name)
            cleaned[frame.name] = frame.as_channels(values[frame.name])
        for column in self.schema.inputs:
            value = values.get(column.name)
            if value is None or math.isnan(value):
                value = column.default
                starting = column.starts and values.get(RESTART) == 1
                if value is None and (column.needed_by is None or column.needed_by & present or starting):
                    raise PfgenError(f"The input {column.name} is missing from a step that needs it. Give it a value.")
            elif not _in_range(column, value) or (column.multiple_of and value % column.multiple_of):
                raise PfgenError(
                    f"The input {column.name} cannot be {value:g}: it runs from {column.low:g} to {column.high:g}"
                    f"{f' in steps of {column.multiple_of:g}' if column.multiple_of else ''}. "
                    "Correct it, or widen its range."
                )
            cleaned[column.name] = _settled(column, value)
        return cleaned, present

    def encode(self, values: Mapping[str, Any]) -> tuple[int, ...]:
        cleaned, present = self.clean(values)
        absent = {column.name for column in self.schema.observations} - present if self.elements else set()
        body = [_element_word(e.format, cleaned[e.name], e.name not in absent) for e in self.elements]
        frame = self._system.frame
        if frame and frame.name in present:
            body += frame.transfers(cleaned[frame.name]).ravel().tolist()
        present |= self._present_arrays(present)
        codes = {f.name: f.format.encode(cleaned[f.name]) for f in self.packet.fields if f.name != "present"}
        codes["present"] = sum(1 << bit for bit, name in enumerate(self.presence_names) if name in present)
        return (*body, self.packet.pack(codes))

    def unpack(self, transfers: Sequence[int]) -> Unpacked:
        """A packet as the core reads it. Elements that it lacks are absent, and a long array's own bit is ignored."""
        *body, word = transfers
        count = len(self.elements)
        words = [*body[:count], *[0] * (count - len(body))]
        codes = self.packet.unpack(word)
        present = {name for bit, name in enumerate(self.presence_names) if codes["present"] >> bit & 1}
        if self.elements:
            codes |= {e.name: e.format.wrap(word) for e, word in zip(self.elements, words, strict=True)}
            marked = {e.name for e, word in zip(self.elements, words, strict=True) if word >> ELEMENT_PRESENT_BIT & 1}
            present -= {array.name for array in self.long_arrays}
            present |= marked.intersection(self._system.presence_names)
            present |= self._present_arrays(present)
            codes["present"] = sum(1 << bit for bit, name in enumerate(self.presence_names) if name in present)
        return Unpacked(codes, present, body[count:] if self._system.frame else ())

    def _present_arrays(self, present: set[str]) -> set[str]:
        return {array.name for array in self.long_arrays if not present.isdisjoint(array.columns)}


def _element_word(number_format: Format, value: float, present: bool) -> int:
    return present << ELEMENT_PRESENT_BIT | number_format.encode(value) & ((1 << number_format.width) - 1)


def _in_range(column: Column, value: float) -> bool:
    return math.isfinite(value) if column.angle else column.low <= value <= column.high


def _settled(column: Column, value: float | None) -> float:
    if value is None:
        return min(max(0.0, column.low), column.high)
    return (value + math.pi) % math.tau - math.pi if column.angle else float(value)
