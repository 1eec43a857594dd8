"""Distributions of readings that are counts. Hardware weighs them, and only `sample` draws them."""

from pfgen.language.distributions import (
    Distribution,
    check_range,
    drawn_in_software,
    impossible_unless,
    log_of_positive,
)
from pfgen.language.functions import clip, floor, gammaln, maximum
from pfgen.language.value import Real, Value, node_of

_NEGLIGIBLE = 2.0**-40
"""A rate or chance of 0 counts as this, which keeps its logarithm finite."""


def _log_factorial(count: Real) -> Real:
    return gammaln(maximum(count, 0) + 1)


class Poisson(Distribution):
    """A count whose mean is `rate`, as in `pf.Poisson(pf.exp(self.x) * self.dt)`. For observations only."""

    def __init__(self, rate: Real) -> None:
        check_range(self, "rate", rate, 0)
        self._rate = rate
        super().__init__(drawn_in_software("poisson", maximum(rate, 0)))

    def log_density(self, value: Real) -> Real:
        count = Value(node_of(value))
        fit = count * log_of_positive(self._rate, _NEGLIGIBLE) - maximum(self._rate, 0)
        return impossible_unless(count > -0.5, fit) - _log_factorial(count)


class Binomial(Distribution):
    """How many of `trials` succeed, each with that `chance`. Either may vary. For observations only."""

    def __init__(self, trials: Real, chance: Real) -> None:
        check_range(self, "number of trials", trials, 0)
        check_range(self, "chance", chance, 0, 1)
        self._trials, self._chance = trials, chance
        super().__init__(drawn_in_software("binom", floor(maximum(trials, 0) + 0.5), clip(chance, 0, 1)))

    def log_density(self, value: Real) -> Real:
        successes = Value(node_of(value))
        failures = self._trials - successes
        log_chance, log_miss = (log_of_positive(clip(p, 0, 1), _NEGLIGIBLE) for p in (self._chance, 1 - self._chance))
        log_orders = _log_factorial(self._trials) - _log_factorial(successes) - _log_factorial(failures)
        fit = successes * log_chance + failures * log_miss
        return impossible_unless((successes > -0.5) & (failures > -0.5), fit) + log_orders
