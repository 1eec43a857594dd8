"""The weighted sums that every statistic comes from."""

from dataclasses import dataclass
from functools import cached_property

from pfgen.formats.linear_weights import STEP_BITS, WEIGHT_TABLE, sum_width

SQUARES_DROPPED_BITS = 10
"""Low bits of a squared weight that its sum does without. The heaviest particle's square has at least 27 bits."""


@dataclass(frozen=True)
class Factor:
    """A signed number that each particle has, read as a fraction from −1 to 1.

    `source` counts through the states and then the derived outputs. `function` is "", or for an angle "cos", "sin" or
    "arc", which is the angle itself on the circle cut open.
    """

    source: int
    width: int
    function: str = ""

    @cached_property
    def name(self) -> str:
        return f"{self.function or 's'}{self.source}"


@dataclass(frozen=True)
class Sum:
    """The sum of each weight times `factors`, with `point` fraction bits; or, if `squares`, of the squared weights.

    Products are exact, so bits are lost only when the sum is shifted.
    """

    factors: tuple[Factor, ...]
    point: int
    squares: bool = False

    def __hash__(self) -> int:
        """Golden looks sums up dozens of times a step, and a string remembers its hash."""
        return hash(self.name)

    @classmethod
    def of(cls, *factors: Factor, least_point: int) -> "Sum":
        return cls(factors, max(least_point, sum(factor.width - 1 for factor in factors)))

    @cached_property
    def name(self) -> str:
        return "_".join(["w", *(["w"] if self.squares else (factor.name for factor in self.factors))])

    @cached_property
    def signed(self) -> bool:
        return bool(self.factors)

    @cached_property
    def guard_bits(self) -> int:
        """Bits that the sum has below those of its terms."""
        return self.point - sum(factor.width - 1 for factor in self.factors)

    @cached_property
    def step_bits(self) -> int:
        """Bits that the sum moves right when the exponent rises by one."""
        return 2 * STEP_BITS if self.squares else STEP_BITS

    def width(self, count: int) -> int:
        """Bits that hold the sum over `count` particles."""
        if self.squares:
            return ((count * WEIGHT_TABLE[0] ** 2) >> SQUARES_DROPPED_BITS).bit_length()
        return sum_width(count) + self.point + self.signed


SQUARES = Sum((), 0, squares=True)
