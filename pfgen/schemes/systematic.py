"""The default scheme's options and timing."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline
from pfgen.core.timing import LEAST_REST, exchange_clocks, search_level_clocks
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.linear_weights import SCALER_CLOCKS
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.pass_timing import pass_clocks, selection_delay, times
from pfgen.schemes.parts.search_keys import CARRY_CLOCKS, KEY_CLOCKS, TARGET_CLOCKS, Keys


def selection_clocks(pipeline: Pipeline) -> int:
    """From the start of a selection to its first parent."""
    search = sum(search_level_clocks(pipeline.per_lane))
    return TARGET_CLOCKS + search + MEMORY_READ_CLOCKS + exchange_clocks(pipeline.lanes)


@dataclass(frozen=True)
class Systematic(Scheme):
    """Systematic resampling in each lane; children change lanes and carry their old lane's weight."""

    name: ClassVar[str] = "systematic"
    bias: ClassVar[Literal["unbiased"]] = "unbiased"
    has_lanes: ClassVar[bool] = True

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        selection = selection_clocks(pipeline)
        delay = selection_delay(pipeline, selection)
        first_proposal = delay + pass_clocks(pipeline, selection, 1)
        last_proposal = delay + pass_clocks(pipeline, selection, pipeline.per_lane)
        last_weighted = last_proposal + (pipeline.lanes > 1)

        # The lane's total is its last key, one clock later in a register of its own.
        rest = max(LEAST_REST, SCALER_CLOCKS + KEY_CLOCKS + 1 + Keys(pipeline.per_lane).stride_clocks - delay)
        if pipeline.lanes > 1:
            rest = max(rest, pipeline.totals_latency + CARRY_CLOCKS - first_proposal)
        return StepClocks(last_weighted, last_weighted + rest)

    def formula(self, pipeline: Pipeline) -> str:
        interval = pipeline.interval
        return f"{times(interval, 'N/P')} + {self.clocks(pipeline).loop - interval * pipeline.per_lane}"
