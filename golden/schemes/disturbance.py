"""Disturbance sampling: each parent has several children, and N of them all are kept.

Children come in rounds of one a parent. A step that is not informative keeps the first round.

Kattula, Pullagura and Choppala, "Parallel friendly particle filtering approach with disturbance sampling".
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from pfgen.design import Design
from pfgen.formats.linear_weights import CLEAR, EXPONENT_POSITION, STEP_BITS, WEIGHT_BITS
from pfgen.formats.random_streams import WORD_BITS
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.reference.kernel import FloatKernel, Floats
from pfgen.golden.schemes.exact_base import Codes, ExactScheme, Weighted
from pfgen.golden.schemes.float_base import Cloud, FloatScheme
from pfgen.golden.schemes.parts import search_keys
from pfgen.golden.schemes.parts.lane_scaler import Scaled, scale
from pfgen.golden.schemes.parts.log_sums import inherit, log_relative, log_sum, logarithm
from pfgen.schemes.disturbance import UNIFORM_STREAM, Disturbance
from pfgen.schemes.parts.log_sums import REMAINDER_BITS, fine_log
from pfgen.schemes.parts.search_keys import UNIFORM_BITS

if TYPE_CHECKING:
    from pfgen.golden.exact.estimator.estimator import Totals
    from pfgen.golden.exact.model.kernel import GoldenKernel


class Float(FloatScheme):
    def __init__(self, design: Design, kernel: FloatKernel, rng: np.random.Generator) -> None:
        super().__init__(design, kernel, rng)
        self._options = cast(Disturbance, design.scheme)
        self.children = 0
        """How many each parent had in the last step."""

    def propose(self) -> Cloud:
        count, self.children = self.design.particles, self._options.fewest_children
        states, log_likelihoods = self.kernel.propose(np.tile(self.states, self.children))
        log_weights = log_likelihoods + np.tile(self.carried, self.children)
        while self._wants_more(log_weights):
            more = super().propose()
            states, log_weights = np.hstack([states, more.states]), np.hstack([log_weights, more.log_weights])
            self.children += 1
        if self._options.keep == "systematic":
            return Cloud(states, log_weights)
        if self.children == 1 or not self.kernel.informative:
            return Cloud(states[:, :count], log_weights[:count])

        order = np.argpartition(log_weights, -count)
        dropped, kept = log_weights[order[:-count]], order[-count:]
        share = dropped.max() + math.log(np.exp(dropped - dropped.max()).sum() / count)
        return Cloud(states[:, kept], np.logaddexp(log_weights[kept], share) - math.log(self.children))

    def select(self, states: Floats, weights: Floats) -> None:
        count = self.design.particles
        if self._options.keep == "top":
            self.states, self.carried = states, log_relative(weights)
            return
        cumulative = weights.cumsum()
        targets = (np.arange(1, count + 1) - self.rng.random()) * (cumulative[-1] / count)
        self.states = states.take(cumulative[:-1].searchsorted(targets), axis=1)

    def hold(self, states: Floats) -> None:
        self.states = states[:, : self.design.particles]

    def _wants_more(self, log_weights: Floats) -> bool:
        if self.children == self._options.most_children or not self.kernel.observed:
            return False
        weights = np.exp(log_weights - log_weights.max())
        return self.kernel.lost or bool(weights.sum() ** 2 < self.design.particles * (weights**2).sum())


def power_sum(scaled: Scaled, power: int) -> int:
    """The sum of a single lane's weights to this power, at its final exponent."""
    rises = np.flatnonzero(scaled.shift[0])
    total = 0
    parts = np.add.reduceat(scaled.weight[0] ** power, rises)
    for shift, part in zip(scaled.shift[0, rises].tolist(), parts.tolist(), strict=True):
        total = part + (0 if shift == CLEAR else total >> (power * STEP_BITS * shift))
    return total


def has_sample_size(log_weights: Codes, size: int) -> bool:
    """Whether the effective sample size of log-weights [1, child] is at least `size`."""
    scaled = scale(log_weights)
    return power_sum(scaled, 1) ** 2 >= size * power_sum(scaled, 2)


def keep_heaviest(log_weights: Codes, count: int) -> tuple[Codes, Codes]:
    """The `count` heaviest children, lightest first, each with an equal share of the rest."""
    order = np.argsort(log_weights, kind="stable")
    dropped, kept = scale(log_weights[np.newaxis, order[:-count]]), order[-count:]
    share = logarithm(np.array([power_sum(dropped, 1)]), count << (WEIGHT_BITS - STEP_BITS))
    share += dropped.exponent[0, -1] << EXPONENT_POSITION
    return kept, log_sum(log_weights[kept], share)


def log_rounds(rounds: int, remainder: int) -> tuple[int, int]:
    """The log that the kept children's weights are divided by, to keep the mean; and the next step's remainder."""
    return divmod(fine_log(rounds) + remainder, 1 << REMAINDER_BITS)


class Golden(ExactScheme):
    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        super().__init__(design, kernel)
        self._options = cast(Disturbance, design.scheme)
        self._keys = self._options.keys(design.sizes)
        self._lfsr = Lfsr(design.seed, [UNIFORM_STREAM])
        self._lfsr.words(1)  # The first step holds, but draws a word like any other.
        self._remainder = 0
        self.children = 0
        """How many each parent had in the last step."""

    def propose(self) -> Weighted:
        count, self.children = self.design.particles, self._options.fewest_children
        states, log_likelihoods = self.kernel.propose(np.tile(self.states, self.children))
        log_weights = log_likelihoods + np.tile(self.carried, self.children)
        while self._wants_more(log_weights):
            more = super().propose()
            states, log_weights = np.dstack([states, more.states]), np.hstack([log_weights, more.log_weights])
            self.children += 1
        if self._options.keep == "systematic":
            return Weighted(states, log_weights)
        divisor, self._remainder = log_rounds(self.children, self._remainder)
        if self.children == 1 or not self.kernel.informative:
            return Weighted(states[:, :, :count], log_weights[:, :count])
        kept, kept_weights = keep_heaviest(log_weights[0], count)
        return Weighted(states.take(kept, axis=2), kept_weights[np.newaxis] - divisor)

    def select(self, weighted: Weighted, totals: Totals) -> None:
        self.states = weighted.states[:, :, : self.design.particles]
        if self._options.keep == "top":
            self.carried = inherit(weighted.log_weights, totals.log_mean)
            return
        uniform = int(self._lfsr.words(1)[0, 0]) >> (WORD_BITS - UNIFORM_BITS)
        if self.kernel.informative:
            keys = search_keys.cumulate(self._keys, scale(weighted.log_weights))
            parents = search_keys.search(keys, search_keys.targets(self._keys, keys[:, -1], uniform))
            self.states = weighted.states.take(parents[0], axis=2)

    def _wants_more(self, log_weights: Codes) -> bool:
        if self.children == self._options.most_children or not self.kernel.observed:
            return False
        return self.kernel.lost or not has_sample_size(log_weights, self.design.particles)
