"""A short, seeded run of the model in floating point, which tells the compiler where values really lie.

It reads only the equations, so a design stays a function of them. Nothing is known of the inputs but their ranges, so
they take every magnitude that their formats can serve.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.graph.cell_table import CellTable
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import NOISES, Node, Source, walk
from pfgen.graph.payloads import Total
from pfgen.graph.rewriting import all_roots
from pfgen.graph.traced_model import System, Variable
from pfgen.graph.values import wrap_angle

Floats = NDArray[np.float64]
Sources = dict[Source, Any]

SCENARIOS = 32
"""The particles of one scenario share their inputs."""
_PARTICLES = 16
_POINTS = SCENARIOS * _PARTICLES
_STEPS = 32
_FIRST_SETTLED_STEP = 4
_INPUT_OCTAVES = 12
"""An input is tried down to this many octaves below its range, where it still has a few dozen codes."""
_WIDE_OCTAVES = 12
_LATEST_WIDE_STEP = 2**24
_RIDGE_CELLS = 4 * math.pi
_MOST_VALUES = 2**15
"""Points times the terms of a sum."""


def rounded(value: float) -> float:
    """To a few figures, so that no choice hangs on the last bits of a machine's exp or sin."""
    return float(f"{value:.4g}")


def quantile(values: Any, share: float) -> float:
    """NaN counts as infinite."""
    ordered = np.sort(np.ravel(values))
    found = float(ordered[int(share * len(ordered))])
    return math.inf if math.isnan(found) else rounded(found)


def loop_length(roots: Iterable[Node]) -> int:
    """The most terms in any sum."""
    return max([1, *(node.payload(Total).terms for node in walk(roots) if node.op == "total")])


@dataclass(frozen=True)
class Points:
    """A value of every leaf at each of `count` points. Only frames and tables are the same at all of them."""

    sources: Sources
    count: int

    def replace(self, changes: Mapping[Source, Any]) -> "Points":
        return Points(self.sources | dict(changes), self.count)

    def take(self, places: NDArray[np.intp], roots: Iterable[Node]) -> "Points":
        """The points at these places, with only the leaves that the roots read."""
        needed = {("step", "")}.union(*(root.uses for root in roots)) & self.sources.keys()
        taken = {key: self.sources[key] for key in needed}
        by_point = {key: row[places] for key, row in taken.items() if np.ndim(row) == 1 and key[0] != "table"}
        return Points(taken | by_point, len(places))

    def evaluate(self, roots: Sequence[Node]) -> Floats:
        """As [root, point]."""
        return np.array([value + np.zeros(self.count) for value in Evaluator(roots)(self.sources)])


class Pilot:
    """`typical` are points that the model reaches by itself. `wide` are from all over the declared ranges, as a log
    may lead the filter anywhere. Their observations are unrelated to their states: see plausible_readings.py."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.random = np.random.RandomState(0)  # NumPy never changes this generator's draws
        self._noises = sorted({source for root in all_roots(system) for source in root.uses if source[0] in NOISES})
        self._octaves_down = self.random.uniform(0, _INPUT_OCTAVES, SCENARIOS) * (np.arange(SCENARIOS) % 2)
        self._constants = self._fixed_sources()
        with np.errstate(all="ignore"):
            history = self._run()
        self.count = min(max(_MOST_VALUES // loop_length(system.filter_roots), SCENARIOS), _POINTS)

        by_scenario = history.reshape(_STEPS + 1, -1, _PARTICLES, SCENARIOS)
        self.spreads = {
            state.name: _least_spread(state, by_scenario[_FIRST_SETTLED_STEP:, row])
            for row, state in enumerate(system.states)
        }
        """For each state, the least sd that it has when nothing is observed."""
        steps = self.random.randint(_STEPS + 1, size=self.count)
        states = history[steps, :, np.arange(self.count)].T
        self.typical = self._points(states, steps + 1)
        wide_steps = np.ceil(_LATEST_WIDE_STEP ** self.random.uniform(size=self.count))
        widened = [self._widened(state, row) for state, row in zip(system.states, states, strict=True)]
        self.wide = self._points(np.array(widened), wide_steps)

    def fresh_noise(self, count: int) -> Sources:
        draws: dict[str, Callable[[int], Any]] = {
            "normal": self.random.standard_normal,
            "uniform": lambda size: 1 - self.random.random_sample(size),
            "coin": lambda size: np.floor(2 * self.random.random_sample(size)),
        }
        return {source: draws[source[0]](count) for source in self._noises}

    def _run(self) -> Floats:
        """The states as [step, state, point]."""
        system = self.system
        moving = [system.move[state.name] for state in system.states]
        read = {source for node in (*moving, *system.start.values()) for source in node.uses}
        states = np.zeros((len(system.states), _POINTS))
        history = []
        for step in range(_STEPS + 1):
            points = self._points(states, np.full(_POINTS, step), read)
            drawn = points.evaluate(moving if step else list(system.start.values()))
            states = np.array([into_range(state, row) for state, row in zip(system.states, drawn, strict=True)])
            history.append(states)
        return np.array(history)

    def _points(self, states: Floats, steps: Any, wanted: set[Source] | None = None) -> Points:
        system, count = self.system, states.shape[1]
        sources = self._constants | self.fresh_noise(count) | {("step", ""): steps.astype(float)}
        sources |= {("state", state.name): row for state, row in zip(system.states, states, strict=True)}
        scenario = np.arange(count) % SCENARIOS
        for variable in (*system.inputs, *system.observations):
            if wanted is None or ("reading", variable.name) in wanted:
                sources["reading", variable.name] = self._any_magnitude(variable)[scenario]
        for variable in system.tunables:
            retuned = self._any_magnitude(variable)[scenario]
            sources["tunable", variable.name] = np.where(scenario % 8 < 2, retuned, system.parameters[variable.name])
        for value in system.values:
            sources["value", value.name] = np.where(scenario % 4 < 3, self._any_magnitude(value)[scenario], value.start)
        return Points(sources, count)

    def _fixed_sources(self) -> Sources:
        sources: Sources = {("present", name): 1.0 for name in self.system.presence_names}
        if frame := self.system.frame:
            pixels = self.random.uniform(frame.low, frame.high, (frame.rows, frame.columns, frame.channels))
            sources |= {(kind, frame.name): pixels for kind in ("frame", "first_frame")}
        return sources | {("table", table.name): _stand_in(table) for table in self.system.tables}

    def _any_magnitude(self, variable: Variable) -> Floats:
        """A value for each scenario. In half of them all inputs shrink alike, as when every range is generous."""
        nearest_zero = min(max(0.0, variable.low), variable.high)
        anywhere = self.random.uniform(variable.low, variable.high, SCENARIOS)
        return np.asarray(nearest_zero + (anywhere - nearest_zero) * 2.0**-self._octaves_down)

    def _widened(self, state: Variable, typical: Floats) -> Floats:
        """Values at every distance from the typical ones, up to the ends of the range.

        A state of one sign may be a scale, so some of its values are octaves nearer to zero.
        """
        anywhere = self.random.uniform(state.low, state.high, self.count)
        octaves_down = np.maximum(self.random.uniform(-_WIDE_OCTAVES, _WIDE_OCTAVES, self.count), 0)
        values = typical + (anywhere - typical) * 2.0**-octaves_down
        if state.low * state.high >= 0:
            values[::4] = (typical * 2.0 ** -self.random.uniform(0, _WIDE_OCTAVES, self.count))[::4]
        return into_range(state, values)


def _stand_in(table: CellTable) -> NDArray[np.int32]:
    """Steep ridges, in place of what can be loaded: the core must not depend on that."""
    along = sum(np.ix_(*map(np.arange, table.shape))) / _RIDGE_CELLS
    return np.asarray(np.rint(table.top_code * np.abs(2 * (along % 1) - 1)), dtype=np.int32)


def into_range(variable: Variable, values: Floats) -> Floats:
    values = np.nan_to_num(values)
    if variable.angle:
        return np.asarray(wrap_angle(values))
    return np.clip(np.floor(values + 0.5) if variable.discrete else values, variable.low, variable.high)


def difference(variable: Variable, a: Any, b: Any) -> Any:
    return wrap_angle(a - b) if variable.angle else a - b


def _least_spread(state: Variable, values: Floats) -> float:
    """`values` are [step, particle, scenario]."""
    spreads = difference(state, values, values[:, :1]).std(axis=1, ddof=1)
    return float(np.median(spreads, axis=1).min())
