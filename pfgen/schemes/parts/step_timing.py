"""A step's period and latency. The hardware is built from these figures, and simulation checks them."""

import math

from pfgen.core.sizes import Pipeline
from pfgen.core.timing import LEAST_REST, OUTPUT_DEPTH
from pfgen.schemes.base import Scheme


class StepTiming:
    """`transfers` is the clocks that a step's input takes to come, while the step before runs.

    `input_formula` names that figure for the report, and an estimate leaves in `output_transfers`.
    """

    def __init__(
        self,
        scheme: Scheme,
        pipeline: Pipeline,
        transfers: int = 1,
        *,
        input_formula: str = "pixels + 1",
        output_transfers: int = 1,
    ) -> None:
        self._scheme = scheme
        self._pipeline = pipeline
        self._transfers = transfers
        self._input_formula = input_formula
        self._output_transfers = output_transfers
        self._clocks = scheme.clocks(pipeline)

    @property
    def latency(self) -> int:
        """Clocks from an input accepted by an idle core to its estimate being valid; the most, if steps differ."""
        first_transfer = 1 + self._clocks.last_weighted + self._pipeline.estimate_latency + OUTPUT_DEPTH
        return first_transfer + self._output_transfers - 1

    @property
    def rest(self) -> int:
        """The least clocks from a step's last weighted particle to the next `start`, whatever the scheme could do.

        The wait lets the estimator finish. It also spaces the steps evenly where a short one would outrun the credits
        for the output queue, so that the period is one number.
        """
        pipeline, longest = self._pipeline, self._clocks.last_weighted
        fewest, most = self._scheme.weighted_per_lane(pipeline)
        shortest = longest if fewest == most else min(longest, fewest + pipeline.model_latency)
        between_estimates = max(pipeline.estimator_period, self._output_transfers + 1)
        between_credits = math.ceil((self.latency + 1) / OUTPUT_DEPTH)
        return max(LEAST_REST, between_estimates - shortest, between_credits - longest)

    @property
    def period(self) -> int:
        """Clocks from one accepted input to the next when neither stream stalls; the most, if steps differ."""
        return max(self._filter_period, self._transfers)

    @property
    def formula(self) -> str:
        """The period in the scheme's terms, such as `N/P + 52`."""
        formula = self._scheme.formula(self._pipeline)
        wait = self._filter_period - self._clocks.loop
        if wait:
            formula = f"{formula} + {wait}"
        return f"max({formula}, {self._input_formula})" if self._transfers > 1 else formula

    @property
    def _filter_period(self) -> int:
        return max(self._clocks.loop, self._clocks.last_weighted + self.rest)
