"""The float reference filter."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.formats.estimate import Estimate, Flags
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.reference.statistics import FloatStatistics
from pfgen.golden.schemes.float_base import FloatScheme, build_float_scheme
from pfgen.logs.schema import FILTER
from pfgen.logs.tracks import Tracks


def normalise(log_weights: Floats) -> tuple[Floats, float]:
    """Weights that add up to 1, and the log of their mean before that."""
    top = log_weights.max()
    weights = np.exp(log_weights - top)
    total = weights.sum()
    return weights / total, float(top + math.log(total / weights.size))


class FloatFilter:
    """All of a design's filters. `kernel` and `scheme` are those of the one that took the last step.

    `weighted` has the particles and the weights from which the last estimate came.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.statistics = FloatStatistics(design.system, design.described_columns)
        self._tracks = Tracks(design.filters)
        self._schemes: dict[int, FloatScheme] = {}
        if design.filters == 1:
            self.scheme = self._start(0, None)

    @property
    def kernel(self) -> FloatKernel:
        return self.scheme.kernel

    def _start(self, number: int, first: Mapping[str, Any] | None) -> FloatScheme:
        rng = np.random.default_rng([self.design.seed, 1, *([number] if number else [])])
        return build_float_scheme(self.design, FloatKernel(self.design, rng, first), rng)

    def _turn_to(self, values: Mapping[str, Any]) -> int:
        turn = self._tracks.follow(self.design.readings.clean(values)[0])
        if turn.opens or turn.filter not in self._schemes:
            self._schemes[turn.filter] = self._start(turn.filter, values)
        self.scheme = self._schemes[turn.filter]
        return turn.filter

    def step(self, values: Mapping[str, Any]) -> Estimate:
        named = {FILTER: float(self._turn_to(values))} if self.design.filters > 1 else {}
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
        return Estimate({column: float(found[column]) for column in self.design.estimate_columns} | named, flags)

    def particles(self) -> tuple[Floats, Floats]:
        """The particles after resampling, as [state, particle], and their weights, which add up to 1."""
        states, log_weights = self.scheme.particles()
        return states, normalise(log_weights)[0]
