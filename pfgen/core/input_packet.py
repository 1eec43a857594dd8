"""A step's inputs and observations: their columns in a log, their formats, and their packet."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format, Packet
from pfgen.graph.frame_shape import CHANNEL_BITS
from pfgen.graph.node import Node
from pfgen.graph.port_formats import LEAST_READING_BITS, plain_format
from pfgen.graph.traced_model import System
from pfgen.logs.schema import Column, FrameColumn, LogSchema

FormatChoice = Callable[[System, int], Mapping[str, Format]]


def plain_formats(system: System, bits: int) -> dict[str, Format]:
    return {variable.name: plain_format(variable, bits) for variable in (*system.inputs, *system.observations)}


class Readings:
    """`choose_formats` gives the fields' formats from the system and `bits`. Only the packet needs it."""

    def __init__(
        self, system: System, controls: tuple[Column, ...], bits: int, choose_formats: FormatChoice = plain_formats
    ) -> None:
        self._choose_formats = choose_formats
        self._system = system
        self._controls = controls
        self.bits = max(bits, LEAST_READING_BITS)

    @cached_property
    def schema(self) -> LogSchema:
        system, frame = self._system, self._system.frame
        inputs = [Column(v.name, v.low, v.high, v.angle, self._needed_by(v.name)) for v in system.inputs]
        observations = [
            Column(v.name, v.low, v.high, v.angle, default=math.nan if self._optional(v.name) else None)
            for v in system.observations
        ]
        states = [Column(v.name, v.low, v.high, v.angle) for v in system.states]
        frames = [FrameColumn(frame.name, frame.array_shape, frame.low, frame.high)] if frame else []
        return LogSchema((*inputs, *self._controls), tuple(observations), tuple(states), tuple(frames))

    def _optional(self, name: str) -> bool:
        """A log may have fewer columns of detections than the model has slots, but needs the first."""
        firsts = {sensor.columns[0] for sensor in self._system.sensors}
        return name in self._system.detection_columns and name not in firsts

    def _needed_by(self, name: str) -> frozenset[str] | None:
        def reads(*nodes: Node) -> bool:
            return any(("reading", name) in node.uses for node in nodes)

        system = self._system
        if reads(*system.move.values()):
            return None
        users = {c for s in system.sensors if reads(s.log_likelihood, s.log_offset) for c in s.columns}
        if reads(system.log_ratio):
            proposed_from = {used for kind, used in system.log_ratio.uses if kind == "present"}
            return frozenset(users | proposed_from) if proposed_from else None
        return frozenset(users)

    @cached_property
    def packet(self) -> Packet:
        """The last transfer of a step's input. A frame's pixels go before it, one a transfer."""
        system = self._system
        formats = dict(self._choose_formats(system, self.bits))
        formats["present"] = Format(len(system.presence_names), signed=False)
        formats |= {c.name: Format(int(c.high).bit_length(), signed=False) for c in self._controls}
        packet = Packet.of(formats)
        return Packet(packet.fields, max(packet.width, CHANNEL_BITS * system.frame.channels if system.frame else 0))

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
                if value is None and (column.needed_by is None or column.needed_by & present):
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
        codes = {f.name: f.format.encode(cleaned[f.name]) for f in self.packet.fields if f.name != "present"}
        codes["present"] = sum(1 << bit for bit, name in enumerate(self._system.presence_names) if name in present)
        word = self.packet.pack(codes)
        frame = self._system.frame
        if frame and frame.name in present:
            return (*frame.transfers(cleaned[frame.name]).ravel().tolist(), word)
        return (word,)


def _in_range(column: Column, value: float) -> bool:
    return math.isfinite(value) if column.angle else column.low <= value <= column.high


def _settled(column: Column, value: float | None) -> float:
    if value is None:
        return min(max(0.0, column.low), column.high)
    return (value + math.pi) % math.tau - math.pi if column.angle else float(value)
