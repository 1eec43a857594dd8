"""Brings log-likelihoods of any size into the format of a log-weight. formats/log_weights.py says how."""

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.log_weights import FIRST_RISE, LATER_RISE, LOG_WEIGHT, LOW_LEVEL, TOP_LEVEL


class Leveller:
    """For one step. `no_weight` is the code of a particle that is ruled out, far below every other."""

    def __init__(self, no_weight: int) -> None:
        self._best, self._level = no_weight, LOG_WEIGHT.lowest
        self._no_weight = no_weight

    @property
    def taken_off(self) -> int:
        """What to add to the latest log-weights, to have the log-likelihoods again."""
        return 0 if self._best == self._no_weight else self._best - self._level

    @property
    def saturated(self) -> bool:
        return self._level >= TOP_LEVEL

    def __call__(self, log_likelihoods: NDArray[np.int64]) -> NDArray[np.int64]:
        """The step's next log-weights. Both are [lane, clock]."""
        bests = np.maximum.accumulate(np.append(self._best, log_likelihoods.max(axis=0)))
        gaps = np.diff(bests)
        levels = np.full(len(gaps), self._level)
        for clock in np.flatnonzero(gaps):
            most = FIRST_RISE if self._level < LOW_LEVEL else 0 if self.saturated else LATER_RISE
            levels[clock:] = self._level = self._level + min(int(gaps[clock]), most)
        self._best = int(bests[-1])
        return np.asarray(np.maximum(log_likelihoods - bests[1:] + levels, LOG_WEIGHT.lowest))
