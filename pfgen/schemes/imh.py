"""The options and timing of the independent Metropolis-Hastings filter.

Sankaranarayanan, Chellappa and Srivastava, "Algorithmic and Architectural Design Methodology for Particle Filters in
Hardware".
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

from pfgen.core.sizes import Pipeline, Sizes
from pfgen.core.timing import LEAST_REST, exchange_clocks
from pfgen.errors import PfgenError
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.logs.schema import Column
from pfgen.schemes.base import Scheme, StepClocks
from pfgen.schemes.parts.metropolis import check_burn_in

PROPOSALS = "proposals"
"""The field of the input packet, and the column of a log, that gives a step's Q."""

MOST_PROPOSALS = 1 << 20
MOST_REPLICAS = 256

CLAMP_CLOCKS = 2
"""To hold a step's Q to its range."""

DRAW_CLOCKS = 3
"""From the start of the draws to the first one's slots."""

SHIFT_POSITION = 24
"""A parent draw takes each lane's slot from bits below this one, and the lanes' rotation from bits above."""


def slot_draw_bits(slots: int) -> int:
    """Random bits that choose among `slots`: exactly evenly for a power of two, and otherwise to within 1 in 256."""
    bits = (slots - 1).bit_length()
    return bits if slots == 1 << bits else bits + 8


@dataclass(frozen=True)
class Imh(Scheme):
    """Independent Metropolis-Hastings: random parents and a chain in each lane, with no resampling step."""

    name: ClassVar[str] = "imh"
    bias: ClassVar[Literal["consistent"]] = "consistent"
    has_lanes: ClassVar[bool] = True

    burn_in: int = 32
    max_proposals: int | None = None
    replicas: int | Literal["auto"] = 1

    def __post_init__(self) -> None:
        check_burn_in(self.name, self.burn_in)
        if self.replicas != "auto" and not (isinstance(self.replicas, int) and 1 <= self.replicas <= MOST_REPLICAS):
            raise PfgenError(
                f"imh: replicas is {self.replicas}. Give a whole number from 1 to {MOST_REPLICAS}, or auto."
            )

    def check(self, sizes: Sizes) -> None:
        super().check(sizes)
        most = self.max_proposals
        if most is None:
            return
        if not isinstance(most, int) or not sizes.particles <= most <= MOST_PROPOSALS or most % sizes.lanes:
            raise PfgenError(
                f"imh: max_proposals is {most}. Give a multiple of the lanes ({sizes.lanes}), "
                f"from the particle count ({sizes.particles:,}) to {MOST_PROPOSALS:,}."
            )

    def controls(self, sizes: Sizes) -> tuple[Column, ...]:
        if self.max_proposals is None:
            return ()
        least = sizes.particles
        return (Column(PROPOSALS, least, self.max_proposals, default=least, multiple_of=sizes.lanes),)

    def copies(self, interval: int) -> int:
        """The discriminator takes one particle a clock, so copies beyond `interval` would only stand idle."""
        return interval if self.replicas == "auto" else min(self.replicas, interval)

    def chain_length(self, sizes: Sizes, proposals: float | None = None) -> int:
        """Proposals that each chain sees in a step whose input asks for Q = `proposals`; by default, the most."""
        most = self.max_proposals or sizes.particles
        wanted = most if proposals is None else min(max(int(proposals), sizes.particles), most)
        return wanted // sizes.lanes + self.burn_in

    def weighted_per_lane(self, sizes: Sizes) -> tuple[int, int]:
        return sizes.per_lane, self.chain_length(sizes)

    def selection_clocks(self, pipeline: Pipeline) -> int:
        """The draw, the parent's state, and its move to the chain's lane."""
        return DRAW_CLOCKS + MEMORY_READ_CLOCKS + exchange_clocks(pipeline.lanes)

    def selection_delay(self, pipeline: Pipeline) -> int:
        """The draws also wait until the step's Q is known."""
        return max(super().selection_delay(pipeline), 0 if self.max_proposals is None else CLAMP_CLOCKS)

    def clocks(self, pipeline: Pipeline) -> StepClocks:
        last_proposal = self.proposal_clock(pipeline, self.chain_length(pipeline))
        # The discriminator and the memory finish during the least rest and the next step's first draws.
        return StepClocks(last_proposal, last_proposal + LEAST_REST)

    def formula(self, pipeline: Pipeline) -> str:
        interval = pipeline.interval
        chain = "Q/P + burn_in" if interval == 1 else f"{interval}·(Q/P + burn_in)"
        return f"{chain} + {self.clocks(pipeline).loop - interval * self.chain_length(pipeline)}"
