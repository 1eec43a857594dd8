"""A log on which to try any model, even one that does not say how its inputs or its readings arise."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pfgen.golden.reference.kernel import Floats, into_range
from pfgen.golden.reference.sampling import Sampler
from pfgen.golden.reference.sources import Sources, state_sources
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import walk
from pfgen.graph.traced_model import Sensor, System, Variable

_INPUT_TRIES = 12
_RIVALS = 4
_CANDIDATES, _ZOOMS = 17, 7


def plausible_rows(system: System, steps: int, seed: int) -> Iterator[dict[str, Any]]:
    """As `draw_rows`, but with inputs that keep the state in range, and a stand-in for what cannot be drawn."""
    return _PlausibleSampler(system.as_written, seed).rows(steps)


def scattered_steps(system: System, steps: int, seed: int) -> Iterator[tuple[dict[str, float], dict[str, Any]]]:
    """Unrelated steps from all over the declared ranges: for each a state, and a row that could follow it."""
    sampler = _ScatteredSampler(system.as_written, seed)
    return ((sampler.parent, row) for row in sampler.rows(steps))


class _PlausibleSampler(Sampler):
    def __init__(self, system: System, seed: int) -> None:
        super().__init__(system, seed)
        self._observations = {observation.name: observation for observation in system.observations}
        self._searches = [_ReadingSearch(sensor) for sensor in system.sensors if not sensor.draws]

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

    def __init__(self, sensor: Sensor) -> None:
        self.columns = sensor.columns
        self._slots = [node for node in walk([sensor.log_likelihood]) if node.op == "item"]
        self._evaluate = Evaluator([sensor.log_likelihood], given=self._slots)

    def readings(self, wanted: list[Variable], sources: Sources) -> dict[str, float | None]:
        """The detections of a set all get one value."""
        found: dict[str, float | None] = {}
        for group in [wanted] if self._slots else [[variable] for variable in wanted]:
            best = self._best(group[0], sources)
            found |= {variable.name: best for variable in group}
            sources = sources | {("reading", variable.name): best or 0.0 for variable in group}
        return found

    def _best(self, variable: Variable, sources: Sources) -> float | None:
        low, high = variable.low, variable.high
        for _ in range(_ZOOMS):
            candidates = np.linspace(low, high, _CANDIDATES)
            scores = self._scores(variable, candidates, sources)
            if not np.isfinite(scores.max()):
                return None
            best = int(scores.argmax())
            low, high = candidates[max(best - 1, 0)], candidates[min(best + 1, _CANDIDATES - 1)]
        return _in_steps(variable, float(candidates[best]))

    def _scores(self, variable: Variable, candidates: Floats, sources: Sources) -> Floats:
        values = candidates.repeat(2 * _RIVALS + 1)
        slots = [values if slot.depends_on("reading") else 1.0 for slot in self._slots]
        (logs,) = self._evaluate(sources | {("reading", variable.name): values}, *slots)
        logs = (logs + np.zeros_like(values)).reshape(_CANDIDATES, -1)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.fmax(logs[:, 0] - np.logaddexp.reduce(logs, axis=1), -np.inf))


def _in_steps(variable: Variable, value: float) -> float:
    """A reading that names its resolution is taken to come in such steps."""
    if variable.resolution is None or variable.angle:
        return value
    return min(max(round(value / variable.resolution) * variable.resolution, variable.low), variable.high)
