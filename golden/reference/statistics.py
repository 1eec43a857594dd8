"""An estimate's columns, from weighted particles in floating point."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from pfgen.core.estimator.columns import EstimateColumn
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.reference.sources import state_sources
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.traced_model import System

_NOT_OF_PARTICLES = ("likelihood", "value")


class FloatStatistics:
    """States are as [state, particle], and weights add up to 1."""

    def __init__(self, system: System, columns: Iterable[EstimateColumn]) -> None:
        self._system = system
        self._columns = {column.name: column for column in columns if column.statistic not in _NOT_OF_PARTICLES}
        self._derive = Evaluator(system.derived.values())

    def columns(self, states: Floats, weights: Floats, step: int) -> dict[str, float]:
        """Those that describe the particles."""
        system = self._system
        particles, means, deviations = self._derived(states, weights), self.means(states, weights), {}
        for state, values in zip(system.states, states, strict=True):
            particles[state.name] = values
            if state.angle:
                # The mean square of this chord is 2 (1 - R), and stays exact for a narrow spread.
                deviations[state.name] = 2 * np.sin((values - means[state.name]) / 2)
            else:
                deviations[state.name] = values - means[state.name]

        def covariance(first: str, second: str) -> float:
            common = system.common.between(first, second, step) if system.common else 0.0
            return _mean(deviations[first] * deviations[second], weights) + common

        statistics: dict[str, Callable[..., float]] = {
            "mean": means.__getitem__,
            "sd": lambda name: math.sqrt(covariance(name, name)),
            "derived": lambda name: _mean(particles[name], weights),
            "covariance": covariance,
            "heaviest": lambda name: float(particles[name][weights.argmax()]),
            "ess": lambda: 1 / _mean(weights, weights),
        }
        return {name: statistics[column.statistic](*column.of) for name, column in self._columns.items()}

    def means(self, states: Floats, weights: Floats) -> dict[str, float]:
        return {
            state.name: (_circular_mean if state.angle else _mean)(values, weights)
            for state, values in zip(self._system.states, states, strict=True)
        }

    def derived_moments(self, states: Floats, weights: Floats) -> dict[str, tuple[float, float]]:
        """The mean and the sd of each derived output."""
        moments = {}
        for name, values in self._derived(states, weights).items():
            mean = _mean(values, weights)
            moments[name] = mean, math.sqrt(_mean((values - mean) ** 2, weights))
        return moments

    def _derived(self, states: Floats, weights: Floats) -> dict[str, Floats]:
        """An output need not be defined where there is no weight."""
        outputs = zip(self._system.derived, self._derive(state_sources(self._system, states)), strict=True)
        return {name: np.where(weights > 0, values, 0.0) for name, values in outputs}


def _circular_mean(angles: Floats, weights: Floats) -> float:
    return math.atan2(_mean(np.sin(angles), weights), _mean(np.cos(angles), weights))


def _mean(values: Floats, weights: Floats) -> float:
    # Not BLAS, whose sums depend on its thread count.
    return float(np.einsum("i,i", values, weights))
