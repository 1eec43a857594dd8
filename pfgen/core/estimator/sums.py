"""The weighted sums that every statistic comes from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pfgen.core.estimator.weights import LARGEST_PHASE, SQUARED_WEIGHTS, WEIGHT_BITS, sum_width
from pfgen.formats.hard_blocks import MULTIPLIER_BITS

LIMB_BITS = MULTIPLIER_BITS - 1
"""Unsigned bits that one multiplier takes of each operand."""

BOOTH_BITS = 4
"""Bits of a weighted value that are multiplied in LUTs, beside those that the multipliers take."""

LEAST_HEAVY = 1 << (WEIGHT_BITS - BOOTH_BITS)
"""A lighter weight leaves the top BOOTH_BITS of a weighted value unused."""


def limbs(signed_width: int) -> int:
    return max(1, math.ceil((signed_width - 1) / LIMB_BITS))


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

    @property
    def window_bits(self) -> int:
        """Signed bits that fill as many multipliers' operands as the factor does."""
        return LIMB_BITS * limbs(self.width) + 1

    @property
    def excess_bits(self) -> int:
        """By how much a weight times the factor is wider than that."""
        return WEIGHT_BITS + self.width - self.window_bits

    @property
    def heavy_cut(self) -> int:
        """Low bits that are rounded off a weight times the factor, to leave `window_bits` and BOOTH_BITS."""
        return max(0, self.excess_bits - BOOTH_BITS)

    @property
    def light_cut(self) -> int:
        """The same for a weight under LEAST_HEAVY."""
        return max(0, self.heavy_cut - BOOTH_BITS)


@dataclass(frozen=True)
class Sum:
    """A sum over the particles, with `point` fraction bits. Each adds, by `kind`:

    | "product" | Its weight w times `factors`, exactly |
    | "squares" | w² |
    | "rounded" | (w·x − r)·x, where r is the residue that the factor x's cuts round off |
    | "residue" | r |

    "rounded" takes one multiplier fewer than w·x². With the mean μ, Σ r·μ stands in for the missing Σ r·x. That leaves
    the variance out by Σ r·(x − μ) / Σ w, which does not depend on where the mean lies.
    """

    factors: tuple[Factor, ...]
    least_point: int
    kind: Literal["product", "squares", "rounded", "residue"] = "product"

    def __hash__(self) -> int:
        """Golden looks sums up dozens of times a step, and a string remembers its hash."""
        return hash(self.name)

    @cached_property
    def name(self) -> str:
        first = {"squares": "w_w", "residue": "r"}.get(self.kind, "w")
        return "_".join([first, *(factor.name for factor in self.factors)])

    @cached_property
    def signed(self) -> bool:
        return bool(self.factors)

    @cached_property
    def term_point(self) -> int:
        """Fraction bits of a term, without those that are always zero."""
        cut = self.factors[0].light_cut if self.kind == "rounded" else 0
        return sum(factor.width - 1 for factor in self.factors) - cut

    @cached_property
    def point(self) -> int:
        return max(self.least_point, self.term_point)

    @cached_property
    def guard_bits(self) -> int:
        """Bits that the sum has below those of its terms, for what a rising exponent shifts out."""
        return self.point - self.term_point

    @cached_property
    def power(self) -> int:
        """Of the weight in a term, and so the bits that a term moves for each octave."""
        return 2 if self.kind == "squares" else 1

    def width(self, count: int) -> int:
        """Bits that hold the sum over `count` particles."""
        if self.kind == "squares":
            return (count * SQUARED_WEIGHTS.table[0]).bit_length() + self.power * LARGEST_PHASE
        if self.kind == "residue":
            # A bit is spare, as shifts round a negative sum away from zero.
            return count.bit_length() + self.factors[0].heavy_cut + LARGEST_PHASE + self.guard_bits
        return sum_width(count) + self.point + self.signed


SQUARES = Sum((), 0, "squares")
