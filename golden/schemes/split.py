"""Resampling from two sorted sets.

Bi, Fung, Ho and Mao, "Parallel Resampling Particle Filter Algorithm".
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from pfgen.design import Design
from pfgen.formats.random_streams import WORD_BITS
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.schemes.exact_base import Codes, ExactScheme, Weighted
from pfgen.golden.schemes.float_base import Cloud, FloatScheme
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.log_sums import log_relative
from pfgen.schemes.split import UNIFORM_BITS, UNIFORM_STREAMS, Split

if TYPE_CHECKING:
    from pfgen.golden.exact.estimator.estimator import Totals
    from pfgen.golden.exact.model.kernel import GoldenKernel


class Float(FloatScheme):
    def propose(self) -> Cloud:
        states, log_weights = cloud = super().propose()
        if not (self._inherits and self.kernel.informative):
            return cloud
        # The paper's estimate comes from the children. Their weights are scaled to keep the step's likelihood.
        weights = np.exp(log_weights - log_weights.max())
        parents = self._parents(weights)
        return Cloud(states[:, parents], log_weights[parents] + np.log(weights.sum() / weights[parents].sum()))

    def select(self, states: Floats, weights: Floats) -> None:
        if self._inherits:
            self.states, self.carried = states, log_relative(weights)
        else:
            self.states = states.take(self._parents(weights), axis=1)

    @property
    def _inherits(self) -> bool:
        return cast(Split, self.design.scheme).weights == "inherited"

    def _parents(self, weights: Floats) -> Codes:
        order = np.argsort(-weights)
        sets = order[0::2], order[1::2]
        sums = [weights[members].cumsum() for members in sets]
        owed = int(weights.size * sums[0][-1] / (sums[0][-1] + sums[1][-1]) + 0.5)
        parents = []
        for members, cumulative, count in zip(sets, sums, (owed, weights.size - owed), strict=True):
            # Sorted draws are the same children, and their search stays in the cache.
            targets = np.sort(1 - self.rng.random(count)) * cumulative[-1]
            parents.append(members[cumulative.searchsorted(targets)])
        return np.concatenate(parents)


def deal_slots(first_sum: int, second_sum: int, slots: int) -> Codes:
    """The set that fills each slot. The first gets its share of the slots, rounded, and spread evenly among them."""
    total = first_sum + second_sum
    # Bresenham's rule: after k slots, the first set has filled its share of k, rounded.
    filled = (first_sum * np.arange(slots + 1) + total // 2) // total
    sides: Codes = 1 - np.diff(filled)
    return sides


def draw_members(cumulative: Codes, words: Codes) -> Codes:
    """Places in a set, each drawn by weight with one random word."""
    uniforms = words >> (WORD_BITS - UNIFORM_BITS)
    targets = ((uniforms * cumulative[-1]) >> UNIFORM_BITS) + 1
    places: Codes = cumulative.searchsorted(targets)
    return places


class Golden(ExactScheme):
    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        super().__init__(design, kernel)
        self._lfsrs = [Lfsr(design.seed, [label]) for label in UNIFORM_STREAMS]

    def select(self, weighted: Weighted, totals: Totals) -> None:
        self.states = weighted.states
        if not self.kernel.informative:
            return
        order = np.argsort(-weighted.log_weights[0], kind="stable")
        # The heaviest comes first, so all the weights have one exponent.
        weights = scale(weighted.log_weights[:, order]).weight[0]
        sums = weights[0::2].cumsum(), weights[1::2].cumsum()
        sides = deal_slots(int(sums[0][-1]), int(sums[1][-1]), order.size)
        parents = np.empty_like(order)
        for side, lfsr in enumerate(self._lfsrs):
            slots = np.flatnonzero(sides == side)
            parents[slots] = order[side::2][draw_members(sums[side], lfsr.words(slots.size)[0])]
        self.states = weighted.states.take(parents, axis=2)
