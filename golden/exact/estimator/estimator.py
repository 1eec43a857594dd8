"""The bit-exact estimator."""

import numpy as np

from pfgen.design import Design
from pfgen.golden.exact.estimator.functions import log2
from pfgen.golden.exact.estimator.summary import Summary, Totals, summarise
from pfgen.golden.exact.estimator.sums import Codes
from pfgen.golden.exact.model.kernel import derived_values

__all__ = ["GoldenEstimator", "Summary", "Totals", "log2"]


class GoldenEstimator:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._step = 0

    def summarise(self, states: Codes, log_weights: Codes, *, observed: bool, log_offset: int, flags: int) -> Summary:
        """The estimate of the next step, from `states[K, P, n]` and `log_weights[P, n]`."""
        plan = self._design.statistics
        self._step += 1
        if plan.derived:
            states = np.concatenate([states, derived_values(self._design, states)])
        return summarise(
            plan, states, log_weights, observed=observed, log_offset=log_offset, flags=flags, step=self._step
        )
