"""The float reference filter."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.reference.statistics import FloatStatistics
from pfgen.golden.schemes.float_base import build_float_scheme


def normalise(log_weights: Floats) -> tuple[Floats, float]:
    """Weights that add up to 1, and the log of their mean before that."""
    top = log_weights.max()
    weights = np.exp(log_weights - top)
    total = weights.sum()
    return weights / total, float(top + math.log(total / weights.size))


class FloatFilter:
    """`weighted` has the particles and the weights from which the last estimate came."""

    def __init__(self, design: Design) -> None:
        self.design = design
        rng = np.random.default_rng([design.seed, 1])
        self.kernel = FloatKernel(design, rng)
        self.scheme = build_float_scheme(design, self.kernel, rng)
        self.statistics = FloatStatistics(design.system, design.described_columns)

    def step(self, values: Mapping[str, Any]) -> Estimate:
        kernel = self.kernel
        kernel.begin(values)
        states, log_weights = self.scheme.propose()
        weights, log_mean = normalise(log_weights)
        self.weighted = states, weights
        found = self.statistics.columns(states, weights, kernel.step)
        found["log_likelihood"] = log_mean + kernel.log_offset if kernel.observed else 0.0
        if self.design.system.values:
            means = self.statistics.means(states, weights)
            kernel.saturated |= kernel.values.update(kernel.sources, means, found["log_likelihood"])
            found |= kernel.values.latest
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
