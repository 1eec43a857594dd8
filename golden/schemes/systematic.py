"""Systematic resampling in lanes.

Systematic resampling is from Kitagawa, "Monte Carlo Filter and Smoother for Non-Gaussian Nonlinear State Space Models",
1996. Lanes that resample apart and exchange children follow Bolić, Djurić and Hong, "Resampling Algorithms and
Architectures for Distributed Particle Filters", 2005.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from pfgen.design import Design
from pfgen.formats.random_streams import WORD_BITS
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.schemes.exact_base import ExactScheme, Weighted
from pfgen.golden.schemes.float_base import FloatScheme
from pfgen.golden.schemes.parts import search_keys
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.log_sums import LEAST_WEIGHT, inherit, log_relative
from pfgen.schemes.parts.search_keys import UNIFORM_BITS, UNIFORM_STREAM, Keys
from pfgen.schemes.systematic import Systematic

if TYPE_CHECKING:
    from pfgen.golden.exact.estimator.estimator import Totals
    from pfgen.golden.exact.model.kernel import GoldenKernel


class Float(FloatScheme):
    def select(self, states: Floats, weights: Floats) -> None:
        least_share = cast(Systematic, self.design.scheme).ess
        if least_share is not None and 1 / np.square(weights).sum() >= least_share * weights.size:
            self.states, self.carried = states, log_relative(weights)
            return

        lanes, slots = self.design.lanes, self.design.per_lane
        sums = weights.reshape(lanes, slots).cumsum(axis=1)
        totals = np.maximum(sums[:, -1:], LEAST_WEIGHT)  # A whole lane may have underflowed.
        # A particle's children end at the first slot whose target is not below its cumulative weight.
        ends = np.minimum(np.ceil(sums / totals * slots - self.rng.random()), slots).astype(np.intp)
        ends[:, -1] = slots
        ends += slots * np.arange(lanes)[:, np.newaxis]
        parents = np.bincount(ends.ravel())[:-1].cumsum()

        self.states = states.take(parents.take(search_keys.source_places(lanes, slots)).ravel(), axis=1)
        self.carried = np.log(lanes * totals).take(search_keys.source_lanes(lanes, slots)).ravel()


class Golden(ExactScheme):
    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        super().__init__(design, kernel)
        self._options = cast(Systematic, design.scheme)
        self._keys = Keys(design.per_lane)
        self._sources = search_keys.source_lanes(design.lanes, design.per_lane)
        self._places = search_keys.source_places(design.lanes, design.per_lane)
        self._first_places = self._sources * design.per_lane
        self._lfsr = kernel.streams.lfsr([UNIFORM_STREAM])
        self._lfsr.words(1)  # The first step holds, but draws a word like any other.

    def select(self, weighted: Weighted, totals: Totals) -> None:
        uniform = int(self._lfsr.words(1)[0, 0]) >> (WORD_BITS - UNIFORM_BITS)
        if not self._resamples(totals):
            self.states = weighted.states
            if self._options.needs_ess:
                self.carried = inherit(weighted.log_weights, totals.log_mean)
            return

        keys = search_keys.cumulate(self._keys, scale(weighted.log_weights))
        lane_totals = keys[:, -1]
        slots = search_keys.search(keys, search_keys.targets(self._keys, lane_totals, uniform))
        parents = slots.take(self._places) + self._first_places
        self.states = weighted.states.reshape(len(weighted.states), -1).take(parents, axis=1)
        if self.design.lanes > 1:
            self.carried = search_keys.carried_weights(self._keys, lane_totals, totals.log_mean).take(self._sources)
        else:
            self.carried = np.zeros_like(self.carried)

    def _resamples(self, totals: Totals) -> bool:
        if not self.kernel.informative:
            return False
        return not self._options.needs_ess or totals.log_ess < self._options.least_log_ess(self.design.sizes)
