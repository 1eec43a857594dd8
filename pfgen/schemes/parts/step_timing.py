"""A step's period and latency. The hardware is built from these figures, and simulation checks them."""

import math

from pfgen.core.filters import GAP, RECALL_CLOCKS, Interleaving
from pfgen.core.sizes import Pipeline
from pfgen.core.streams import Streams
from pfgen.core.timing import LEAST_REST, OUTPUT_DEPTH
from pfgen.schemes.base import Scheme, times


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
        return max(LEAST_REST, pipeline.feedback_clocks, between_estimates - shortest, between_credits - longest)

    @property
    def period(self) -> int:
        """Clocks from one accepted input to the next when neither stream stalls; the most, if steps differ."""
        return max(self._filter_period, self._transfers)

    @property
    def in_flight(self) -> int:
        """The most steps that the core has accepted and not yet delivered."""
        return OUTPUT_DEPTH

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


class InterleavedTiming(StepTiming):
    """For several filters, whose steps overlap. The `period` is between steps of different filters."""

    def __init__(self, interleaving: Interleaving, scheme: Scheme, pipeline: Pipeline, streams: Streams) -> None:
        super().__init__(
            scheme,
            pipeline,
            streams.input_clocks,
            input_formula=streams.input_formula,
            output_transfers=streams.output_transfers,
        )
        self.interleaving = interleaving

    @property
    def first_parent(self) -> int:
        """The clock of a step's first parent, from its `start`."""
        return self._scheme.selection_delay(self._pipeline) + self._scheme.selection_clocks(self._pipeline)

    @property
    def last_parent(self) -> int:
        return self.first_parent + (self._pipeline.per_lane - 1) * self._pipeline.interval

    @property
    def estimate_clock(self) -> int:
        return self._clocks.last_weighted + self._pipeline.estimate_latency

    @property
    def spacing(self) -> int:
        """The least clocks from any step's `start` to the next."""
        pipeline = self._pipeline
        # A frame has only two buffers, so the step before must have finished with its own.
        in_use = self.last_parent + pipeline.model_latency if self.interleaving.has_frame else 0
        return max(self._busy + GAP, pipeline.estimator_period, self._output_transfers + 1, in_use)

    @property
    def loop(self) -> int:
        """The least clocks from a step's `start` to that of the same filter's next."""
        # Its filter values are written, read back and taken.
        updated = self.estimate_clock + 1 + RECALL_CLOCKS + 1 if self.interleaving.datapath.update else 0
        return max(self._clocks.loop, self.spacing, updated)

    @property
    def latency(self) -> int:
        """For a step that is not a restart."""
        return super().latency + self.interleaving.admission_clocks - 1

    @property
    def period(self) -> int:
        return max(self.spacing, self._transfers + self._body_wait)

    @property
    def repeat_period(self) -> int:
        """The period of a filter that has the core to itself."""
        return max(self.loop, self.period)

    @property
    def restart_clocks(self) -> int:
        """What a restart adds to a step. It first waits for every filter, as one that comes twice running does."""
        return self.interleaving.restart_clocks

    @property
    def in_flight(self) -> int:
        return max(OUTPUT_DEPTH, math.ceil((self.latency + 1) / self.period))

    @property
    def formula(self) -> str:
        formula = f"{times(self._pipeline.interval, 'N/P')} + {self.spacing - self._busy}"
        wait = f" + {self._body_wait}" if self._body_wait else ""
        return f"max({formula}, {self._input_formula}{wait})" if self._transfers > 1 else formula

    @property
    def _busy(self) -> int:
        return self._pipeline.per_lane * self._pipeline.interval

    @property
    def _body_wait(self) -> int:
        """A packet's body cannot come until the step before has started, and so freed a buffer."""
        return self.interleaving.admission_clocks - 1 if self.interleaving.has_body else 0
