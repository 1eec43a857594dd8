"""What every scheme's options class provides."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.logs.schema import Column


@dataclass(frozen=True)
class StepClocks:
    """A scheme's share of a step's timing, counted from the clock of `start`."""

    last_weighted: int
    """The clock in which the last weighted particle goes to the estimator."""
    loop: int
    """The first clock in which the next `start` may come."""


@dataclass(frozen=True)
class Setting:
    """A number of the scheme's own that the register port can change between steps."""

    name: str
    meaning: str
    format: Format
    code: int
    """Its value after a reset."""


@dataclass(frozen=True)
class Scheme:
    """A scheme's options, which are the fields of a subclass. Its first docstring line describes it to users.

    The scheme's filters are the classes `Float` and `Golden` in golden/schemes/MODULE.py, and its hardware is the
    class `Hardware` in hdl/schemes/MODULE/resampler.py.
    """

    name: ClassVar[str]
    bias: ClassVar[Literal["unbiased", "consistent", "biased"]]
    has_lanes: ClassVar[bool] = False
    has_filters: ClassVar[bool] = False
    needs_lane_sums: ClassVar[bool] = False
    """Whether the estimator must give the scheme each lane's sum of weights."""

    def __str__(self) -> str:
        """The text that `--scheme` parses back to these options."""
        changed = [
            f"{field.name}={getattr(self, field.name)}"
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        ]
        return f"{self.name}:{','.join(changed)}" if changed else self.name

    @property
    def module(self) -> str:
        return self.name

    @property
    def has_hardware(self) -> bool:
        return True

    @property
    def adaptive(self) -> bool:
        """Whether the clocks of a step depend on its weights."""
        return False

    @property
    def needs_ess(self) -> bool:
        """Whether the estimator must give the scheme each step's effective sample size, whatever the outputs."""
        return False

    def bias_kind(self) -> str:
        """`bias`, unless an option changes it."""
        return self.bias

    def check(self, sizes: Sizes) -> None:
        """Raise PfgenError if these options do not suit the design's particles, lanes and filters."""
        if sizes.filters > 1 and not self.has_filters:
            raise PfgenError(
                f"The scheme {self.name} runs one filter, not {sizes.filters}. "
                "Use --scheme systematic, or leave out --filters."
            )

    def controls(self, sizes: Sizes) -> tuple[Column, ...]:
        """Whole numbers that each step's input carries for the scheme."""
        return ()

    def settings(self) -> tuple[Setting, ...]:
        """One register each, in this order. `ExactScheme.settings` and `Resampler.settings` take their codes."""
        return ()

    def copies(self, interval: int) -> int:
        """Copies of the proposal and weight pair in each lane, given the clocks a particle that one pair needs."""
        return 1

    def weighted_per_lane(self, sizes: Sizes) -> tuple[int, int]:
        """The fewest and the most weighted particles that a lane gives the estimator in a step."""
        return sizes.per_lane, sizes.per_lane

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """From the start of a selection to its first parent. Elaboration holds the hardware to this."""
        raise NotImplementedError

    def selection_delay(self, pipeline: Pipeline) -> int:
        """From `start` to the start of the selection, while the model works out what all particles share."""
        return max(0, pipeline.model_lead - self.selection_clocks(pipeline))

    def pass_clocks(self, pipeline: Pipeline, parents: int) -> int:
        """From the start of a selection to the proposal of the last of its `parents`."""
        return self.selection_clocks(pipeline) + pipeline.model_latency + (parents - 1) * pipeline.interval

    def proposal_clock(self, pipeline: Pipeline, parents: int) -> int:
        """From `start` to the proposal of the last of the step's first `parents`."""
        return self.selection_delay(pipeline) + self.pass_clocks(pipeline, parents)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        """The timing of a step; of the longest, if steps differ."""
        raise NotImplementedError

    def formula(self, pipeline: Pipeline) -> str:
        """The scheme's loop in clocks as the report prints it, such as `N/P + 52`."""
        overhead = self.clocks(pipeline).loop - pipeline.interval * pipeline.per_lane
        return f"{times(pipeline.interval, 'N/P')} + {overhead}"


def times(factor: int, symbol: str) -> str:
    """A term of a formula."""
    return symbol if factor == 1 else f"{factor}·{symbol}"
