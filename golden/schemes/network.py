"""Resampling over a fixed random network.

Choppala, Teal and Frean, "Particle filter parallelisation using random network based resampling".
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from pfgen.design import Design
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.schemes.exact_base import Codes, ExactScheme, Weighted
from pfgen.golden.schemes.float_base import FloatScheme
from pfgen.golden.schemes.parts.log_sums import inherit, log_relative, logarithm, ratio
from pfgen.schemes.network import UNIFORM_BITS, Network, uniform_streams
from pfgen.schemes.parts.log_sums import RATIO_BITS

if TYPE_CHECKING:
    from pfgen.golden.exact.estimator.estimator import Totals
    from pfgen.golden.exact.model.kernel import GoldenKernel


class Float(FloatScheme):
    def __init__(self, design: Design, kernel: FloatKernel, rng: np.random.Generator) -> None:
        super().__init__(design, kernel, rng)
        scheme = cast(Network, design.scheme)
        self._rule = scheme.rule
        self.neighbours = scheme.graph(design.sizes, design.seed).neighbours().reshape(-1, design.particles)
        """[degree, slot]"""

    def select(self, states: Floats, weights: Floats) -> None:
        offered = weights.take(self.neighbours)
        if self._rule == "greedy":
            columns = offered.argmax(axis=0)
        else:
            sums = np.cumsum(offered, axis=0, out=offered)
            columns = (sums < (1 - self.rng.random(weights.size)) * sums[-1]).sum(axis=0)
            if self._rule == "weighted":
                self.carried = log_relative(sums[-1])
        self.states = states.take(self.neighbours[columns, np.arange(weights.size)], axis=1)


def draw_neighbour(log_weights: Codes, uniforms: Codes) -> tuple[Codes, Codes]:
    """For log-weights [neighbour, ...]: a neighbour drawn by weight, and the log of their mean weight."""
    heaviest = log_weights.max(axis=0)
    sums = ratio(heaviest - log_weights).cumsum(axis=0)
    targets = (sums[-1] * uniforms) >> UNIFORM_BITS
    columns = (sums <= targets).sum(axis=0)
    return columns, heaviest + logarithm(sums[-1], len(sums) << RATIO_BITS)


class Golden(ExactScheme):
    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        super().__init__(design, kernel)
        scheme = cast(Network, design.scheme)
        self._rule = scheme.rule
        self.keep_wiring(design)
        self._lfsr = Lfsr(design.seed, uniform_streams(design.lanes))

    def keep_wiring(self, built: Design) -> None:
        self.neighbours = cast(Network, built.scheme).graph(built.sizes, built.seed).neighbours()

    def select(self, weighted: Weighted, totals: Totals) -> None:
        self.states, log_weights = weighted
        if self.kernel.informative:
            offered = log_weights.take(self.neighbours)
            if self._rule == "greedy":
                columns = offered.argmax(axis=0)
            else:
                columns, log_weights = draw_neighbour(offered, self._uniforms())
            parents = np.take_along_axis(self.neighbours, columns[np.newaxis], axis=0)[0]
            self.states = self.states.reshape(len(self.states), -1).take(parents, axis=1)
        if self._rule == "weighted":
            self.carried = inherit(log_weights, totals.log_mean)

    def _uniforms(self) -> Codes:
        words = self._lfsr.words(self.design.per_lane)
        halves = np.stack([words % (1 << UNIFORM_BITS), words >> UNIFORM_BITS], axis=1)
        return halves.reshape(-1, self.design.per_lane)[: self.design.lanes]
