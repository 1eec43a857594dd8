"""What a filter reports for one step."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass


class Flags(enum.IntFlag):
    """What went amiss in a step. Test one with `Flags.LOST in estimate.flags`.

    `SATURATED`: a particle's state was held at the end of its range. `LOST`: the reading was too far from every
    particle, so the step was only a prediction.
    """

    SATURATED = 1
    LOST = 2


@dataclass(frozen=True)
class Estimate:
    """`values` has the design's estimate columns: `<state>`, `<state>_sd`, `ess`, `log_likelihood` and so on."""

    values: Mapping[str, float]
    flags: Flags

    def __getitem__(self, column: str) -> float:
        return self.values[column]
