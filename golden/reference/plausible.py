"""A log on which to try any model, even one that does not say how its inputs or its readings arise."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pfgen.golden.reference.kernel import Floats, into_range
from pfgen.golden.reference.sampling import Sampler, tracks_of
from pfgen.golden.reference.sources import Sources, state_sources
from pfgen.graph import values as graph_values
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import walk
from pfgen.graph.payloads import Total
from pfgen.graph.traced_model import Sensor, System, Variable

_INPUT_TRIES = 12
_RIVALS = 4
_CANDIDATES, _ZOOMS = 17, 7


def plausible_rows(system: System, steps: int, seed: int, filters: int = 1) -> Iterator[dict[str, Any]]:
    """As `draw_rows`, but with inputs that keep the state in range, and a stand-in for what cannot be drawn."""
    return tracks_of(_PlausibleSampler, system, steps, seed, filters)


def scattered_steps(system: System, steps: int, seed: int) -> Iterator[tuple[dict[str, float], dict[str, Any]]]:
    """Unrelated steps from all over the declared ranges: for each a state, and a row that could follow it."""
    sampler = _ScatteredSampler(system.as_written, seed)
    return ((sampler.parent, row) for row in sampler.rows(steps))


class _PlausibleSampler(Sampler):
    def __init__(self, system: System, seed: int, track: int = 0) -> None:
        super().__init__(system, seed, track)
        self._observations = {observation.name: observation for observation in system.observations}
        self._searches = [_ReadingSearch(sensor, system) for sensor in system.sensors if not sensor.draws]

    def inputs(self, step: int, state: Mapping[str, float], given: Mapping[str, float]) -> dict[str, float]:
        """While the move would saturate, draw one free input again from a smaller part of its range."""
        inputs = super().inputs(step, state, given)
        free = [variable for variable in self.system.inputs if variable.name not in given]
        reach = {variable.name: 1.0 for variable in free}
        for _ in range(_INPUT_TRIES if free else 0):
            moved = self.move(self.sources(step, inputs, state))
            if not into_range(self.system, list(moved.values()), 1)[1]:
                break
            variable = free[self.rng.integers(len(free))]
            reach[variable.name] /= 4
            rest = 0.0 if variable.low <= 0 <= variable.high else (variable.low + variable.high) / 2
            inputs[variable.name] = rest + reach[variable.name] * (self.rng.uniform(variable.low, variable.high) - rest)
        return inputs | {variable.name: _in_steps(variable, inputs[variable.name]) for variable in free}

    def undrawn(self, drawn: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        system, found = self.system, dict[str, Any]()
        if (frame := system.frame) and frame.name not in drawn:
            found[frame.name] = self.rng.uniform(frame.low, frame.high, frame.array_shape)
        for search in self._searches:
            wanted = [name for name in search.columns if name in self._observations and name not in drawn]
            if wanted and frame and frame.name in search.columns:
                found |= dict.fromkeys(wanted)
            elif wanted:
                found |= search.readings([self._observations[name] for name in wanted], sources | self._rivals(sources))
        return found

    def _rivals(self, sources: Sources) -> Sources:
        """The true state, then others on both sides of it, as far apart as one step's noise puts them."""
        truth = np.array([[sources["state", state.name]] for state in self.system.states])
        moves = np.array([list(self.move(sources).values()) for _ in range(_RIVALS + 1)]).T
        spread = moves[:, 1:] - moves[:, :1]
        states = into_range(self.system, list(np.hstack([truth, truth + spread, truth - spread])), 2 * _RIVALS + 1)[0]
        return state_sources(self.system, np.tile(states, _CANDIDATES))


class _ScatteredSampler(_PlausibleSampler):
    def before_step(self, state: dict[str, float]) -> dict[str, float]:
        drawn = [self.rng.uniform(each.low, each.high) for each in self.system.states]
        self.parent = dict(zip(state, into_range(self.system, drawn, 1)[0][:, 0].tolist(), strict=True))
        return self.parent


class _ReadingSearch:
    """Finds the reading that most favours the true state over its rivals, which needs no normalised likelihood."""

    def __init__(self, sensor: Sensor, system: System) -> None:
        self.columns = sensor.columns
        self._totals = [node for node in walk([sensor.log_likelihood]) if node.op == "total"]
        self._terms = Evaluator(total.args[0] for total in self._totals)
        self._from_totals = Evaluator([sensor.log_likelihood], given=self._totals)
        self._evaluate = Evaluator([sensor.log_likelihood])
        summed = [array for array in system.arrays if self._totals and array.columns[0] in sensor.columns]
        self._plain = {column for array in summed if array.is_plain_detections for column in array.columns}
        self._arrays = [
            columns
            for array in summed
            if not array.is_plain_detections
            for columns in ([*map(array.of_field, array.fields)] or [array.columns])
        ]

    def readings(self, wanted: list[Variable], sources: Sources) -> dict[str, float | None]:
        """Plain detections all get one value. Each element of an array gets the best for a step that had only it."""
        found: dict[str, float | None] = {}
        left = {variable.name: variable for variable in wanted}
        arrays = [[left.pop(name) for name in columns] for columns in self._arrays if left.keys() >= set(columns)]
        plain = [left.pop(name) for name in list(left) if name in self._plain]
        singles = [[variable] for variable in left.values()]
        for group in filter(None, (*arrays, plain, *singles)):
            best = self._best(group, sources, apart=group in arrays)
            found.update(zip((variable.name for variable in group), itertools.cycle(best)))
            sources = sources | {("reading", variable.name): found[variable.name] or 0.0 for variable in group}
        return found

    def _best(self, group: list[Variable], sources: Sources, *, apart: bool) -> list[float | None]:
        """One value for each of the group if they are `apart`, or else one for all."""
        rows = np.arange(len(group) if apart else 1)
        low, high = np.full(len(rows), group[0].low), np.full(len(rows), group[0].high)
        possible = np.ones(len(rows), bool)
        for _ in range(_ZOOMS):
            candidates = np.linspace(low, high, _CANDIDATES, axis=1)
            scores = self._scores(group, candidates, sources, apart=apart)
            possible &= np.isfinite(scores.max(axis=1))
            best = scores.argmax(axis=1)
            low, high = (candidates[rows, np.clip(best + side, 0, _CANDIDATES - 1)] for side in (-1, 1))
        values = candidates[rows, best].tolist()
        return [_in_steps(group[0], value) if known else None for value, known in zip(values, possible, strict=True)]

    def _scores(self, group: list[Variable], candidates: Floats, sources: Sources, *, apart: bool) -> Floats:
        """As [row, candidate]."""
        values = candidates.repeat(2 * _RIVALS + 1, axis=1)
        sources = sources | {("reading", each.name): row for each, row in zip(group, itertools.cycle(values))}
        (logs,) = self._each_alone(group, sources) if apart else self._evaluate(sources)
        logs = (logs + np.zeros_like(values)).reshape(*candidates.shape, -1)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.fmax(logs[..., 0] - np.logaddexp.reduce(logs, axis=-1), -np.inf))

    def _each_alone(self, group: list[Variable], sources: Sources) -> list[Any]:
        """The log-likelihood with each element's own term in place of a sum over them all."""
        sums = (
            term
            if ("reading", group[0].name) in total.uses and total.payload(Total).terms == len(group)
            else graph_values.total(total, term)
            for total, term in zip(self._totals, self._terms(sources), strict=True)
        )
        return self._from_totals(sources, *sums)


def _in_steps(variable: Variable, value: float) -> float:
    """A reading that names its resolution is taken to come in such steps."""
    if variable.resolution is None or variable.angle:
        return value
    return min(max(round(value / variable.resolution) * variable.resolution, variable.low), variable.high)
