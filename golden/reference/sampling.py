"""Draws logs, with their truth, from a model."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from pfgen.errors import PfgenError, unknown_name
from pfgen.golden.reference.kernel import into_range
from pfgen.golden.reference.sources import Sources, draw_noises, noises_of, state_sources, step_sources
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node
from pfgen.graph.traced_model import Array, Sensor, System
from pfgen.graph.values import wrap_angle
from pfgen.language.scope import Scope
from pfgen.language.tracing import in_method
from pfgen.language.tracing.equations import abridged
from pfgen.logs.schema import FILTER, RESTART, TRUTH_PREFIX


class _Draw:
    def __init__(self, nodes: Mapping[str, Node], rng: np.random.Generator) -> None:
        self._names = list(nodes)
        self._evaluate = Evaluator(nodes.values())
        self._noises = noises_of(nodes.values())
        self._rng = rng

    def __call__(self, sources: Sources) -> dict[str, float]:
        values = self._evaluate(sources | draw_noises(self._noises, self._rng, 1))
        return {name: float(np.ravel(value)[0]) for name, value in zip(self._names, values, strict=True)}


class _ArrayDraw:
    def __init__(self, sensor: Sensor, element: Node, rng: np.random.Generator) -> None:
        self._names = sensor.columns
        self._evaluate = Evaluator([element])
        self._noises = noises_of([element])
        self._rng = rng

    def __call__(self, sources: Sources) -> dict[str, float]:
        shape = (len(self._names), 1)
        (values,) = self._evaluate(sources | draw_noises(self._noises, self._rng, shape))
        return dict(zip(self._names, np.broadcast_to(values, shape).ravel().tolist(), strict=True))


class CannotDraw(PfgenError):
    """The model can be filtered, but does not say how its logs arise."""


class Sampler:
    """Draws a true state, then for each step its inputs, its move and its observations."""

    def __init__(self, system: System, seed: int, track: int = 0) -> None:
        self.system = system
        self.rng = np.random.default_rng([seed, 2, *([track] if track else [])])
        self._scope = Scope(system.model, system.parameters, live=False, contents=system.contents)
        self._model = system.model({name: self._scope.values[name] for name in (*system.parameters, *system.contents)})
        self._arrays = {array.name: array for array in system.arrays}
        draws = {name: node for sensor in system.sensors for name, node in sensor.draws.items()}
        self.move, self._observe = _Draw(system.move, self.rng), _Draw(draws, self.rng)
        self._array_draws = [_ArrayDraw(s, s.element_draw, self.rng) for s in system.sensors if s.element_draw]

    def rows(self, steps: int) -> Iterator[dict[str, Any]]:
        """Each row has the inputs, the observations and `true_<state>`. An absent observation is NaN."""
        system = self.system
        opening = self._start_inputs()
        state = self._start(opening)
        for step in range(1, steps + 1):
            state = self.before_step(state)
            inputs = self.inputs(step, state, self._given_inputs(step, state) | (opening if step == 1 else {}))
            state = self._settle(step, self.move(self.sources(step, inputs, state)))
            sources = self.sources(step, inputs, state)
            drawn: dict[str, Any] = self._observe(sources)
            for draw in self._array_draws:
                drawn |= draw(sources)
            drawn |= self._ask(self._model.sample_observations, step, state | inputs | drawn, system.presence_names)
            truth = {TRUTH_PREFIX + name: value for name, value in state.items()}
            yield inputs | _observed(system, drawn | self.undrawn(drawn, sources)) | truth

    def _start(self, inputs: Mapping[str, float]) -> dict[str, float]:
        return self._settle(0, _Draw(self.system.start, self.rng)(step_sources(self.system, 0, inputs, ())))

    def _start_inputs(self) -> dict[str, float]:
        """The model may choose them, but looks at a state to do so, and so gets a provisional one."""
        if not self.system.start_inputs:
            return {}
        provisional = self._start(Sampler.inputs(self, 1, {}, {}))
        inputs = Sampler.inputs(self, 1, provisional, self._given_inputs(1, provisional))
        return {name: inputs[name] for name in self.system.start_inputs}

    def _given_inputs(self, step: int, state: Mapping[str, float]) -> dict[str, float]:
        return self._ask(self._model.sample_inputs, step, state, [variable.name for variable in self.system.inputs])

    def before_step(self, state: dict[str, float]) -> dict[str, float]:
        return state

    def sources(self, step: int, inputs: Mapping[str, float], state: Mapping[str, float]) -> Sources:
        system = self.system
        readings = {observation.name: 0.0 for observation in system.observations} | dict(inputs)
        return step_sources(system, step, readings, system.presence_names) | state_sources(system, state.values())

    def inputs(self, step: int, state: Mapping[str, float], given: Mapping[str, float]) -> dict[str, float]:
        """Those that the model has `given`, and the rest drawn uniformly."""
        inputs = {}
        for variable in self.system.inputs:
            value = given[variable.name] if variable.name in given else self.rng.uniform(variable.low, variable.high)
            inputs[variable.name] = float(
                wrap_angle(value) if variable.angle else min(max(value, variable.low), variable.high)
            )
        return inputs

    def undrawn(self, drawn: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        """The observations that are not in `drawn`, because the model gives only their likelihood."""
        for name, columns in self._scope.columns.items():
            if any(column not in drawn for column in columns):
                raise CannotDraw(
                    f"{self.system.name} cannot draw {name}, because it gives only its likelihood. "
                    "Add a sample_observations method that returns it, or give a log."
                )
        return {}

    def _ask(
        self, method: Callable[..., Any], step: int, known: Mapping[str, Any], names: Collection[str]
    ) -> dict[str, Any]:
        """The model sees each array whole as well, and may answer so. The answer here is by column."""
        arrays = {name: array for name, array in self._arrays.items() if array.columns[0] in names}
        whole = {
            name: np.array([known[column] for column in array.columns])
            for name, array in self._arrays.items()
            if array.kind != "detections" and all(column in known for column in array.columns)
        }
        given: dict[str, Any] = {}
        with in_method(method):
            for name, value in dict(method(self.rng, step, whole | dict(known))).items():
                if name in arrays:
                    given |= _by_column(arrays[name], value)
                elif name in names:
                    given[name] = value
                else:
                    raise unknown_name("name", name, abridged(names, {k: a.columns for k, a in arrays.items()}))
        return given

    def _settle(self, step: int, drawn: dict[str, float]) -> dict[str, float]:
        drawn |= self._ask(self._model.sample_state, step, drawn, list(drawn))
        return dict(zip(drawn, into_range(self.system, list(drawn.values()), 1)[0][:, 0].tolist(), strict=True))


def draw_rows(system: System, steps: int, seed: int, filters: int = 1) -> Iterator[dict[str, Any]]:
    """A log that follows the model exactly."""
    _check_causal(system.as_written)
    yield from tracks_of(Sampler, system, steps, seed, filters)


def tracks_of(sampler: type[Sampler], system: System, steps: int, seed: int, filters: int) -> Iterator[dict[str, Any]]:
    """A track for each filter. Several take turns, in a new order each round."""
    if filters == 1:
        yield from sampler(system.as_written, seed).rows(steps)
        return
    rng, tracks = np.random.default_rng([seed, 3]), dict[int, Iterator[dict[str, Any]]]()
    rounds = (rng.permutation(filters).tolist() for _ in range(steps))
    for number in itertools.islice(itertools.chain.from_iterable(rounds), steps):
        if opens := number not in tracks:
            tracks[number] = sampler(system.as_written, seed, number).rows(steps)
        yield {FILTER: number, RESTART: int(opens)} | next(tracks[number])


def _check_causal(system: System) -> None:
    for state, node in system.move.items():
        for observation in system.observations:
            if ("reading", observation.name) in node.uses:
                raise CannotDraw(
                    f"{node.place}: {system.name} cannot draw a log, because its move of {state} reads the "
                    f"observation {observation.name}, which is drawn from the state after that move. "
                    f"Make {observation.name} a pf.Input, or give a log."
                )


def _by_column(array: Array, value: Any) -> dict[str, Any]:
    """`value` is None if all are absent. Detections beyond the last slot are dropped."""
    if value is None and array.kind in ("observation", "detections"):
        return dict.fromkeys(array.columns)
    if array.kind != "detections" and np.shape(value) != (array.count,):
        raise PfgenError(f"{array.name} has {array.count} elements. Return a list with a number for each.")
    if array.fields:
        if not all(isinstance(each, Mapping) and each.keys() == set(array.fields) for each in value):
            raise PfgenError(f"Return {array.name} as a list of dictionaries, each with {', '.join(array.fields)}.")
        value = [each[field] for each in value for field in array.fields]
    return dict.fromkeys(array.columns) | dict(zip(array.columns, value, strict=False))


def _observed(system: System, drawn: Mapping[str, Any]) -> dict[str, Any]:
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
