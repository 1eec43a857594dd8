"""The default scheme's options and timing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from pfgen.core.timing import LEAST_REST, MEMORY_READ_CLOCKS, exchange_clocks, search_level_clocks
from pfgen.formats.linear_weights import SCALER_CLOCKS
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.pass_timing import pass_clocks, selection_delay, times
from pfgen.schemes.parts.search_keys import CARRY_CLOCKS, KEY_CLOCKS, TARGET_CLOCKS, Keys

if TYPE_CHECKING:
    from pfgen.design import Design


def selection_clocks(design: Design) -> int:
    """From the start of a selection to its first parent."""
    search = sum(search_level_clocks(design.per_lane))
    return TARGET_CLOCKS + search + MEMORY_READ_CLOCKS + exchange_clocks(design.lanes)


@dataclass(frozen=True)
class Systematic(Scheme):
    """Systematic resampling in each lane; children change lanes and carry their old lane's weight."""

    name: ClassVar[str] = "systematic"
    bias: ClassVar[Literal["unbiased"]] = "unbiased"
    has_lanes: ClassVar[bool] = True

    def clocks(self, design: Design) -> StepClocks:
        selection = selection_clocks(design)
        delay = selection_delay(design, selection)
        first_proposal = delay + pass_clocks(design, selection, 1)
        last_proposal = delay + pass_clocks(design, selection, design.per_lane)
        last_weighted = last_proposal + (design.lanes > 1)

        # The lane's total is its last key, one clock later in a register of its own.
        rest = max(LEAST_REST, SCALER_CLOCKS + KEY_CLOCKS + 1 + Keys(design.per_lane).stride_clocks - delay)
        if design.lanes > 1:
            rest = max(rest, design.statistics.totals_latency + CARRY_CLOCKS - first_proposal)
        return StepClocks(last_weighted, last_weighted + rest)

    def formula(self, design: Design) -> str:
        interval = design.datapath.interval
        return f"{times(interval, 'N/P')} + {self.clocks(design).loop - interval * design.per_lane}"
