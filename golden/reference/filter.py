"""The float reference filter."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.reference.sources import state_sources
from pfgen.golden.schemes.float_base import build_float_scheme
from pfgen.graph.evaluate import Evaluator


def normalise(log_weights: Floats) -> tuple[Floats, float]:
    """Weights that add up to 1, and the log of their mean before that."""
    top = log_weights.max()
    weights = np.exp(log_weights - top)
    total = weights.sum()
    return weights / total, float(top + math.log(total / weights.size))


class FloatFilter:
    def __init__(self, design: Design) -> None:
        self.design = design
        rng = np.random.default_rng([design.seed, 1])
        self.kernel = FloatKernel(design, rng)
        self.scheme = build_float_scheme(design, self.kernel, rng)
        self._derive = Evaluator(design.system.derived.values())

    def step(self, values: Mapping[str, Any]) -> Estimate:
        kernel = self.kernel
        kernel.begin(values)
        states, log_weights = self.scheme.propose()
        weights, log_mean = normalise(log_weights)
        found = self._statistics(states, weights)
        found["log_likelihood"] = log_mean + kernel.log_offset if kernel.observed else 0.0
        if kernel.informative:
            self.scheme.select(states, weights)
        else:
            self.scheme.hold(states)
        flags = Flags(Flags.SATURATED * kernel.saturated + Flags.LOST * kernel.lost)
        return Estimate({column: float(found[column]) for column in self.design.estimate_columns}, flags)

    def particles(self) -> tuple[Floats, Floats]:
        """The particles after resampling, as [state, particle], and their weights, which add up to 1."""
        states, log_weights = self.scheme.particles()
        return states, normalise(log_weights)[0]

    def _statistics(self, states: Floats, weights: Floats) -> dict[str, float]:
        system, outputs = self.design.system, self.design.outputs
        found = {"ess": 1 / _mean(weights, weights)}
        deviations = {}
        for state, values in zip(system.states, states, strict=True):
            if state.angle:
                sine, cosine = _mean(np.sin(values), weights), _mean(np.cos(values), weights)
                mean, variance = math.atan2(sine, cosine), 2 * (1 - math.hypot(sine, cosine))
            else:
                mean = _mean(values, weights)
                deviations[state.name] = values - mean
                variance = _mean(deviations[state.name] ** 2, weights)
            found |= {state.name: mean, f"{state.name}_sd": math.sqrt(max(variance, 0))}
            if "heaviest" in outputs:
                found[f"{state.name}_heaviest"] = values[weights.argmax()]
        if "covariance" in outputs:
            for a, b in itertools.combinations(deviations, 2):
                found[f"cov_{a}_{b}"] = _mean(deviations[a] * deviations[b], weights)
        for name, values in zip(system.derived, self._derive(state_sources(system, states)), strict=True):
            found[name] = _mean(values + np.zeros_like(weights), weights)
        return found


def _mean(values: Floats, weights: Floats) -> float:
    # Not BLAS, whose sums depend on its thread count.
    return float(np.einsum("i,i", values, weights))
