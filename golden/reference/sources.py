"""The values of a graph's leaves in floating point: a step's readings, the states and fresh noise."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pfgen.graph.node import NOISES, Node, Source
from pfgen.graph.traced_model import System

Sources = dict[Source, Any]


def step_sources(system: System, step: int, values: Mapping[str, Any], present: Collection[str]) -> Sources:
    sources: Sources = {("reading", name): value for name, value in values.items()}
    sources |= {("present", name): float(name in present) for name in system.presence_names}
    sources |= {("tunable", tunable.name): system.parameters[tunable.name] for tunable in system.tunables}
    sources["step", ""] = step
    return sources


def state_sources(system: System, states: Iterable[Any]) -> Sources:
    return {("state", state.name): values for state, values in zip(system.states, states, strict=True)}


def noises_of(nodes: Iterable[Node]) -> list[Source]:
    return sorted({source for node in nodes for source in node.uses if source[0] in NOISES})


def draw_noises(noises: Iterable[Source], rng: np.random.Generator, count: int) -> Sources:
    draws = {
        "normal": rng.standard_normal,
        "uniform": lambda size: 1 - rng.random(size),
        "coin": lambda size: rng.integers(2, size=size).astype(float),
    }
    return {source: draws[source[0]](count) for source in noises}  # type: ignore[operator]


def typical_noises(noises: Iterable[Source]) -> Sources:
    return {source: {"normal": 0.0, "uniform": 0.5, "coin": 0.0}[source[0]] for source in noises}
