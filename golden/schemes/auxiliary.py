"""Pitt and Shephard's auxiliary particle filter, which resamples before it moves."""

from pfgen.golden.reference.filter import normalise
from pfgen.golden.reference.kernel import LOG_FLOOR, Floats
from pfgen.golden.schemes.baselines import residual_systematic
from pfgen.golden.schemes.float_base import Cloud, FloatScheme
from pfgen.golden.schemes.parts.log_sums import log_relative


class Float(FloatScheme):
    def propose(self) -> Cloud:
        if self.kernel.observed and (promise := self.kernel.look_ahead(self.states)).max() > LOG_FLOOR:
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
