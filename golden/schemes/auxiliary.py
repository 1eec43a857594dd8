"""Pitt and Shephard's auxiliary particle filter, which resamples before it moves."""

import numpy as np

from pfgen.golden.reference.filter import normalise
from pfgen.golden.reference.kernel import LOG_FLOOR, Floats
from pfgen.golden.schemes.baselines import residual_systematic
from pfgen.golden.schemes.float_base import Cloud, FloatScheme
from pfgen.golden.schemes.parts.log_sums import log_relative

_FORBIDDEN = -1e6
"""A log-likelihood this far below the best is a constraint, and no measure of distance."""


class Float(FloatScheme):
    def propose(self) -> Cloud:
        if self.kernel.observed and (promise := self.kernel.look_ahead(self.states)).max() > LOG_FLOOR:
            # Noise may yet carry a parent out of a forbidden place, so the look-ahead must not rule it out.
            promise = np.where(promise < _FORBIDDEN, normalise(promise)[1], promise)
            weights, log_mean = normalise(self.carried + promise)
            parents = residual_systematic(weights, self.rng).parents
            self.states = self.states.take(parents, axis=1)
            # Each child's weight takes back the favour that its parent was shown.
            self.carried = log_mean - promise[parents]
        return super().propose()

    def select(self, states: Floats, weights: Floats) -> None:
        self.states, self.carried = states, log_relative(weights)

    def hold(self, states: Floats) -> None:
        self.select(states, normalise(self.carried)[0])
