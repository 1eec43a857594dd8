"""Improved Metropolis-Hastings resampling, in floating point and in the hardware's integers.

The paper is in the International Journal of Engineering 33(12), 2020, doi:10.5829/ije.2020.33.12c.07.
"""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.golden.exact.estimator.estimator import Totals
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.exact.model.lfsr import Lfsr
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.schemes.exact_base import ExactScheme, Weighted
from pfgen.golden.schemes.float_base import FloatScheme
from pfgen.golden.schemes.parts.central_unit import choose, parent_indexes
from pfgen.golden.schemes.parts.classifier import classify
from pfgen.golden.schemes.parts.discriminator import exponential
from pfgen.golden.schemes.parts.processing_element import held_slots
from pfgen.schemes.iimh import CENTRAL_STREAM, Iimh
from pfgen.schemes.parts.metropolis import lane_streams

_ROUNDING = 1e-9
"""Taken off float thresholds, so that a weight exactly on one is not put below it by rounding."""


def resample(
    log_weights: NDArray[Any], thresholds: tuple[float, float], exponentials: NDArray[Any], choice: NDArray[Any]
) -> NDArray[np.int64]:
    """Each slot's parent, as lane × slots + slot. Every array has a row for each PE."""
    essential, median = classify(log_weights, *thresholds)
    held = np.stack([held_slots(*element) for element in zip(log_weights, essential, exponentials, strict=True)])
    return parent_indexes(held, median, choice)


def _visits(design: Design) -> int:
    return 1 + cast(Iimh, design.scheme).warm_up_slots(design.sizes) + design.per_lane


class Float(FloatScheme):
    def select(self, states: Floats, weights: Floats) -> None:
        scheme, lanes, slots = cast(Iimh, self.design.scheme), self.design.lanes, self.design.per_lane
        weights = weights.reshape(lanes, slots)
        with np.errstate(divide="ignore"):
            log_weights = np.log(weights)
            upper, lower = np.log(np.array([scheme.t1, scheme.t2]) * weights.mean()) - _ROUNDING
        exponentials = self.rng.standard_exponential((lanes, _visits(self.design)))

        cumulative = np.cumsum(weights.sum(axis=1))
        points = (self.rng.random(slots) + np.arange(lanes)[:, None] / lanes) % 1
        choice = np.searchsorted(cumulative[:-1] / cumulative[-1], points, side="right")
        self.states = states[:, resample(log_weights, (upper, lower), exponentials, choice).ravel()]


class Golden(ExactScheme):
    def __init__(self, design: Design, kernel: GoldenKernel) -> None:
        super().__init__(design, kernel)
        self._chains = Lfsr(design.seed, lane_streams("discriminator", design.lanes))
        self._central = Lfsr(design.seed, [CENTRAL_STREAM])

    def select(self, weighted: Weighted, totals: Totals) -> None:
        if not self.kernel.informative:
            self.states = weighted.states
            return
        upper, lower = (totals.log_mean + factor for factor in self.settings)
        exponentials = exponential(self._chains.words(_visits(self.design)))
        choice = choose(np.asarray(totals.lane_sums), self._central.words(self.design.per_lane)[0])
        parents = resample(weighted.log_weights, (upper, lower), exponentials, choice)
        self.states = weighted.states.reshape(len(weighted.states), -1).take(parents, axis=1)
