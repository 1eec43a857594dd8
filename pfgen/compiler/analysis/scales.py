"""The smallest changes that matter in a model: each state's noise, memory and posterior spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pfgen.compiler.analysis.pilot import Floats, Pilot, Points, difference, loop_length, quantile, rounded
from pfgen.compiler.analysis.plausible_readings import Observed, observe, resolving_scales, usual_scale
from pfgen.compiler.simplify import simplified, split_constraint, without_clip
from pfgen.graph import algebra
from pfgen.graph.node import Node, Source
from pfgen.graph.traced_model import System, Variable

LONGEST_MEMORY = 4096
"""The steps over which an error is taken to build up in a state that forgets nothing."""
_REDRAWS = 32
_MOST_SHRINKING = 2.0**-10
_MOST_AVERAGING = 32
"""How much sharper than one reading a filter is taken to get, by averaging about a thousand."""


@dataclass(frozen=True)
class StateScale:
    least_noise: float
    """The sd of one step's noise, with the inputs that make it least."""
    memory: int
    """For about how many steps an error stays in the state."""
    spread: float
    """Its posterior sd, usually. Infinite if nothing in the model says."""
    least_spread: float

    def tolerable_bias(self, noise: Any) -> Any:
        """The error that may recur in every step, given that step's noise.

        Over the state's memory such errors add up, while the noise grows only with the root of the steps.
        """
        beside_noise = noise / min(max(16 * math.sqrt(self.memory), 64), 256)
        beside_spread = self.least_spread / max(32 * self.memory, 64)
        return np.maximum(beside_noise, beside_spread if math.isfinite(beside_spread) else 0.0)


class Scales:
    """`typical` and `wide` are the pilot's points, with readings that fit them. `system` is simplified."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._pilot = pilot = Pilot(system)
        self._moves = [without_clip(system.proposal[state.name])[0] for state in system.states]
        self._likelihood = algebra.linear((1.0, split_constraint(sensor)[1]) for sensor in system.sensors)
        with np.errstate(all="ignore"):
            self.typical = observe(pilot, pilot.typical)
            self._noise = self.noise_of(self._moves, self.typical.points)
            self._slopes = self._transition_slopes()
            resolving = [self._resolving_scales(state) for state in system.states]
            memories = self._memories()
            usual, least = (self._posterior_spreads(resolving, memories, share) for share in (0.5, 0.05))
            wide_noise = self.noise_of(self._moves, pilot.wide)
        self.states: dict[str, StateScale] = {}
        for row, state in enumerate(system.states):
            noise, quietest = quantile(self._noise[row], 0.02), quantile(wide_noise[row], 0.02)
            # Where the noise shrinks with the state, so does the spread.
            shrinks = max(quietest / noise, _MOST_SHRINKING) if quietest < noise / 4 else 1.0
            self.states[state.name] = StateScale(noise * shrinks, memories[row], usual[row], least[row] * shrinks)
        self.sharpness = self._sharpness(resolving)
        """From 0 to 1: the posterior sd beside what one reading tells. Errors in the weights must shrink with it."""

    @cached_property
    def wide(self) -> Observed:
        with np.errstate(all="ignore"):
            return observe(self._pilot, self._pilot.wide, with_outliers=True)

    @cached_property
    def readings_a_step(self) -> int:
        return max(len(self.system.observations), loop_length([self._likelihood]))

    @cached_property
    def _redrawn_noise(self) -> dict[Source, Floats]:
        """So few Gaussian draws are scaled to have the right sd."""
        draws = self._pilot.fresh_noise(_REDRAWS)
        return {source: row / row.std(ddof=1) if source[0] == "normal" else row for source, row in draws.items()}

    def noise_of(self, equations: list[Node], points: Points) -> Floats:
        """The sd, as [state, point], of an equation for each state when its noise is drawn again."""
        equations = [without_clip(equation)[0] for equation in equations]
        tiled = points.take(np.tile(np.arange(points.count), _REDRAWS), equations)
        tiled = tiled.replace({source: np.repeat(draws, points.count) for source, draws in self._redrawn_noise.items()})
        moved = tiled.evaluate(equations).reshape(len(equations), _REDRAWS, points.count)
        pairs = zip(self.system.states, moved, strict=True)
        with np.errstate(all="ignore"):
            return np.nan_to_num([difference(state, rows, rows[0]).std(axis=0, ddof=1) for state, rows in pairs])

    def spread_of(self, node: Node, points: Points) -> Floats:
        """At each point, the posterior sd of a function of the states."""
        (centre,), variance = points.evaluate([node]), np.zeros(points.count)
        with np.errstate(all="ignore"):
            for state in self.system.states:
                source, spread = ("state", state.name), self.states[state.name].spread
                if source in node.uses and math.isfinite(spread):
                    shift = 1.0 if state.discrete else spread
                    sides = [points.replace({source: points.sources[source] + side}) for side in (shift, -shift)]
                    variance += np.fmax(*(np.square(side.evaluate([node])[0] - centre) for side in sides))
        return np.sqrt(variance)

    def harm(self, sources: Sequence[Source], shift: float) -> float:
        """How much one shift in these inputs harms the filter at the least, in nats or in sds of a step's noise."""
        points = self.typical.points
        roots = [*self._moves, self._likelihood]
        before = points.evaluate(roots)
        after = points.replace({source: points.sources[source] + shift for source in sources}).evaluate(roots)
        with np.errstate(all="ignore"):
            harms = [np.abs(after[-1] - before[-1])]
            for row, state in enumerate(self.system.states):
                yardstick = np.maximum(self._noise[row], self.states[state.name].spread / 16)
                harms.append(np.abs(difference(state, after[row], before[row])) / yardstick * (not state.discrete))
        return quantile(np.nan_to_num(harms).max(axis=0), 0.25)

    def _resolving_scales(self, state: Variable) -> Floats:
        source = ("state", state.name)
        if state.discrete or source not in self._likelihood.uses:
            return np.array([math.inf])
        return resolving_scales(self._likelihood, self.typical.points, [source], state.high - state.low)

    def _transition_slopes(self) -> Floats:
        """The usual Jacobian of the move, as [next state, state]."""
        states, points = self.system.states, self.typical.points
        before, slopes = points.evaluate(self._moves), np.zeros((len(states), len(states)))
        for column, state in enumerate(states):
            source = ("state", state.name)
            nudge = (self._pilot.spreads[state.name] or (state.high - state.low) / 1024) / 16
            after = points.replace({source: points.sources[source] + nudge}).evaluate(self._moves)
            for row, moved in enumerate(states):
                if not state.discrete and not moved.discrete:
                    slopes[row, column] = np.median(np.nan_to_num(difference(moved, after[row], before[row]) / nudge))
        return slopes

    def _memories(self) -> list[int]:
        """The longest run of steps, a power of two, after which a quarter of an error in a state is still there."""
        memories, power, steps = np.ones(len(self._slopes), dtype=int), self._slopes, 1
        while steps < LONGEST_MEMORY:
            steps *= 2
            power = np.clip(np.einsum("ij,jk->ik", power, power), -1e100, 1e100)
            memories[np.abs(np.diag(power)) > 0.26] = steps
        return [int(memory) for memory in memories]

    def _posterior_spreads(self, resolving: list[Floats], memories: list[int], share: float) -> list[float]:
        """Rough steady states of a Kalman filter, from the given quantile of the noises."""
        noises = [quantile(row, share) for row in self._noise]
        scales = [usual_scale(row, share) for row in resolving]
        spreads = [_filtered(noise, scale) for noise, scale in zip(noises, scales, strict=True)]
        # A state that is not read shows in those that it moves, as a speed does in a position.
        for _ in range(2):
            seen = np.maximum(scales, noises)[:, None] / np.abs(self._slopes)
            np.fill_diagonal(seen, math.inf)
            for column, scale in enumerate(seen.min(axis=0)):
                if math.isinf(scales[column]) and math.isfinite(scale):
                    scales[column] = scale
                    spreads[column] = _filtered(noises[column], _filtered(noises[column], scale))
        priors = [self._pilot.spreads[state.name] or math.inf for state in self.system.states]
        # The pilot may be too short for a state that reverts by itself to settle.
        for row, (state, move) in enumerate(zip(self.system.states, self._moves, strict=True)):
            drivers = {source for source in move.uses if source[0] == "state"} - {("state", state.name)}
            if noises[row] and not drivers and 1 < memories[row] < LONGEST_MEMORY:
                priors[row] = min(priors[row], noises[row] * math.sqrt(memories[row] / 2))
        return [rounded(min(pair)) for pair in zip(spreads, priors, strict=True)]

    def _sharpness(self, resolving: list[Floats]) -> float:
        pairs = [
            (quantile(noise, 0.5), usual_scale(scale)) for noise, scale in zip(self._noise, resolving, strict=True)
        ]
        ratios = [2 * _filtered(noise, scale) / scale for noise, scale in pairs if math.isfinite(scale)]
        return rounded(min([1.0, *ratios]))


def _filtered(noise: float, resolving_scale: float) -> float:
    """The sd that a random walk settles to when it is read in every step."""
    if math.isinf(resolving_scale):
        return math.inf
    return min(max(math.sqrt(noise * resolving_scale), resolving_scale / _MOST_AVERAGING), resolving_scale)


@lru_cache(maxsize=16)
def scales_of(system: System) -> Scales:
    return Scales(simplified(system))
