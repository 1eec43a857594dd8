"""Draws logs, with their truth, from a model."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pfgen.errors import PfgenError, unknown_name
from pfgen.golden.reference.kernel import into_range
from pfgen.golden.reference.sources import Sources, draw_noises, noises_of, state_sources, step_sources
from pfgen.graph.evaluate import Evaluator, wrap_angle
from pfgen.graph.node import Node
from pfgen.graph.traced_model import System
from pfgen.language.scope import Scope
from pfgen.language.tracing import in_method
from pfgen.logs.schema import TRUTH_PREFIX


class _Draw:
    def __init__(self, nodes: Mapping[str, Node], rng: np.random.Generator) -> None:
        self._names = list(nodes)
        self._evaluate = Evaluator(nodes.values())
        self._noises = noises_of(nodes.values())
        self._rng = rng

    def __call__(self, sources: Sources) -> dict[str, float]:
        values = self._evaluate(sources | draw_noises(self._noises, self._rng, 1))
        return {name: float(np.ravel(value)[0]) for name, value in zip(self._names, values, strict=True)}


def draw_rows(system: System, steps: int, seed: int) -> Iterator[dict[str, Any]]:
    """Each row has the inputs, the observations and `true_<state>`. An absent observation is NaN."""
    _check_causal(system)
    rng = np.random.default_rng([seed, 2])
    scope = Scope(system.model, system.parameters, live=False)
    model = system.model({name: scope.values[name] for name in system.parameters})
    draws = {name: node for sensor in system.sensors for name, node in sensor.draws.items()}
    move, observe = _Draw(system.move, rng), _Draw(draws, rng)
    everything = system.presence_names
    unknown = {observation.name: 0.0 for observation in system.observations}

    def ask(method: Callable[..., Any], step: int, known: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
        with in_method(method):
            given = dict(method(rng, step, dict(known)))
            for name in given.keys() - names:
                raise unknown_name("name", name, names)
            return given

    def settle(step: int, drawn: dict[str, float]) -> dict[str, float]:
        drawn |= ask(model.sample_state, step, drawn, list(drawn))
        return dict(zip(drawn, into_range(system, list(drawn.values()), 1)[0][:, 0].tolist(), strict=True))

    state = settle(0, _Draw(system.start, rng)(step_sources(system, 0, {}, ())))
    for step in range(1, steps + 1):
        given = ask(model.sample_inputs, step, state, [variable.name for variable in system.inputs])
        row: dict[str, Any] = {}
        for variable in system.inputs:
            value = given[variable.name] if variable.name in given else rng.uniform(variable.low, variable.high)
            row[variable.name] = float(
                wrap_angle(value) if variable.angle else min(max(value, variable.low), variable.high)
            )
        sources = step_sources(system, step, row | unknown, everything)
        state = settle(step, move(sources | state_sources(system, state.values())))
        drawn: dict[str, Any] = observe(sources | state_sources(system, state.values()))
        for name, value in ask(model.sample_observations, step, state | row | drawn, list(scope.columns)).items():
            drawn |= _by_column(system, scope.columns[name], value)
        yield row | _observed(system, drawn) | {TRUTH_PREFIX + name: value for name, value in state.items()}


def _check_causal(system: System) -> None:
    for state, node in system.move.items():
        for observation in system.observations:
            if ("reading", observation.name) in node.uses:
                raise PfgenError(
                    f"{node.place}: {system.name} cannot draw a log, because its move of {state} reads the "
                    f"observation {observation.name}, which is drawn from the state after that move. "
                    f"Make {observation.name} a pf.Input, or give a log."
                )


def _by_column(system: System, columns: tuple[str, ...], value: Any) -> dict[str, Any]:
    if columns[0] not in system.detection_columns:
        return {columns[0]: value}
    return dict.fromkeys(columns) | dict(zip(columns, () if value is None else value, strict=False))


def _observed(system: System, drawn: Mapping[str, Any]) -> dict[str, Any]:
    for name in system.presence_names:
        if name not in drawn:
            raise PfgenError(
                f"{system.name} cannot draw {name}, because it gives only its likelihood. "
                "Add a sample_observations method that returns it, or give a log."
            )
    row: dict[str, Any] = {}
    for observation in system.observations:
        value = math.nan if drawn[observation.name] is None else float(drawn[observation.name])
        value = float(wrap_angle(value)) if observation.angle else value
        row[observation.name] = value if observation.low <= value <= observation.high else math.nan
    if frame := system.frame:
        absent = drawn[frame.name] is None
        pixels = np.full(frame.array_shape, np.nan) if absent else frame.as_channels(drawn[frame.name])
        row[frame.name] = pixels.reshape(frame.array_shape).astype(np.float32)
    return row
