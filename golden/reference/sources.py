"""The values of a graph's leaves in floating point: a step's readings, the states and fresh noise."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pfgen.core.input_packet import Readings
from pfgen.errors import PfgenError
from pfgen.graph.node import NOISES, Node, Source
from pfgen.graph.traced_model import System

Sources = dict[Source, Any]


def step_sources(system: System, step: int, values: Mapping[str, Any], present: Collection[str]) -> Sources:
    sources: Sources = {("reading", name): value for name, value in values.items()}
    sources |= {("present", name): float(name in present) for name in system.presence_names}
    sources |= {("tunable", tunable.name): system.parameters[tunable.name] for tunable in system.tunables}
    sources |= {("value", value.name): value.start for value in system.values}
    sources["step", ""] = step
    return sources


def start_sources(readings: Readings, system: System, first: Mapping[str, Any]) -> Sources:
    """The inputs that `start` reads, from the row of the first step."""
    for name in system.start_inputs:
        if first.get(name) is None or math.isnan(first[name]):
            raise PfgenError(f"The input {name} is missing from a step that starts a filter. Give it a value.")
    cleaned = readings.clean(first)[0] if system.start_inputs else {}
    return {("reading", name): cleaned[name] for name in system.start_inputs}


class Feed:
    """Follows a log row by row, since a step's leaves include its number and the log's first frame."""

    def __init__(self, readings: Readings, system: System) -> None:
        self._readings = readings
        self._system = system
        self._values: Mapping[str, Any] = {}
        self._first_frame: Any = None
        self.step = 0

    def advance(self, values: Mapping[str, Any]) -> None:
        self.step += 1
        self._values = values
        frame = self._system.frame
        if frame and self._first_frame is None and values.get(frame.name) is not None:
            self._first_frame = frame.as_channels(values[frame.name])

    def sources(self) -> tuple[Sources, Collection[str]]:
        """The leaves that the latest row gives, and the names of the observations that it has."""
        cleaned, present = self._readings.clean(self._values)
        sources = step_sources(self._system, self.step, cleaned, present)
        if frame := self._system.frame:
            blank = np.full((frame.rows, frame.columns, frame.channels), frame.low)
            sources["frame", frame.name] = cleaned.get(frame.name, blank)
            sources["first_frame", frame.name] = blank if self._first_frame is None else self._first_frame
        return sources, present


def state_sources(system: System, states: Iterable[Any]) -> Sources:
    return {("state", state.name): values for state, values in zip(system.states, states, strict=True)}


def noises_of(nodes: Iterable[Node]) -> list[Source]:
    return sorted({source for node in nodes for source in node.uses if source[0] in NOISES})


def draw_noises(noises: Iterable[Source], rng: np.random.Generator, count: int | tuple[int, int]) -> Sources:
    draws = {
        "normal": rng.standard_normal,
        "uniform": lambda size: 1 - rng.random(size),
        "coin": lambda size: rng.integers(2, size=size).astype(float),
    }
    return {source: draws[source[0]](count) for source in noises}  # type: ignore[operator]


def typical_noises(noises: Iterable[Source]) -> Sources:
    return {source: {"normal": 0.0, "uniform": 0.5, "coin": 0.0}[source[0]] for source in noises}
