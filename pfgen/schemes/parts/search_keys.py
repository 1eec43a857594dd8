"""The number formats of systematic resampling, shared by golden and hdl."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from pfgen.core.timing import scaler_clocks, tree_depth
from pfgen.formats.linear_weights import EXPONENT, STEP_BITS, WEIGHT_BITS, WEIGHT_TABLE, sum_width
from pfgen.formats.log_weights import LOG_FRACTION_BITS, LOG_WEIGHT

UNIFORM_STREAM = "systematic"

UNIFORM_BITS = 16
"""Bits of the step's uniform number."""

OFFSET_BITS = 8
"""Those of them that place the first target. A key resolves 1/64 of a stride at worst, and 1/1024 at best."""

FACTOR_BITS = 12
"""The top bits of the stride, which they multiply."""


def key_clocks(lanes: int = 1) -> int:
    """From a weighted particle to its key: the scaler, the sum and a register, before which it is a clock sooner."""
    return scaler_clocks(lanes) + 2


@dataclass(frozen=True)
class Keys:
    """The numbers in which a lane of `slots` particles is resampled.

    A key is a cumulative weight as an unsigned exponent, in nibbles, above a mantissa whose top nibble is not zero.
    A target is a fraction of the full scale of the last key's mantissa, and moves by one stride a slot.
    """

    slots: int

    exponent_bits: ClassVar[int] = EXPONENT.width + 1
    exponent_bias: ClassVar[int] = 1 << EXPONENT.width
    least_sum: ClassVar[int] = WEIGHT_TABLE[(STEP_BITS << LOG_FRACTION_BITS) - 1]

    @cached_property
    def sum_bits(self) -> int:
        return sum_width(self.slots)

    @cached_property
    def mantissa_bits(self) -> int:
        """Enough that the coarsest key resolves 1/64 of a stride."""
        return tree_depth(self.slots) + 10

    @cached_property
    def width(self) -> int:
        return self.exponent_bits + self.mantissa_bits

    @cached_property
    def stride_bits(self) -> int:
        """Division by a power of two is exact. Any other takes four guard bits."""
        return self.mantissa_bits + (4 if self.slots.bit_count() > 1 else 0)

    @cached_property
    def target_bits(self) -> int:
        return self.stride_bits + self.slots.bit_length() - 1

    @cached_property
    def reciprocal(self) -> int:
        """The stride is mantissa × reciprocal >> mantissa_bits. Rounding down keeps every target within the sum."""
        return (1 << self.target_bits) // self.slots

    @cached_property
    def reciprocal_terms(self) -> list[int]:
        """`reciprocal` in canonical signed digits: the fewest signed powers of two, largest first."""
        terms, rest = [], self.reciprocal
        while rest:
            lowest_one = rest & -rest
            starts_a_run = rest & (2 * lowest_one)
            terms.append(-lowest_one if starts_a_run else lowest_one)
            rest -= terms[-1]
        return terms[::-1]

    @cached_property
    def stride_clocks(self) -> int:
        """From a lane's total to its stride: a register and the reciprocal's tree of adders, or nothing."""
        terms = len(self.reciprocal_terms)
        return 1 + tree_depth(terms) if terms > 1 else 0

    @cached_property
    def target_clocks(self) -> int:
        """From a lane's total to its first target: the stride, three clocks for the offset, and the normaliser."""
        return self.stride_clocks + 4

    @cached_property
    def epoch_bits(self) -> int:
        """An epoch is 2^epoch_bits exponents, and no target lies more than that below the last key."""
        return tree_depth(self.mantissa_bits // 4)

    @cached_property
    def short_width(self) -> int:
        """The low bits of a key that are enough to order it among those of the last two epochs."""
        return self.mantissa_bits + self.epoch_bits + 2

    @cached_property
    def log_bias(self) -> int:
        """What a total's logarithm exceeds the log of its lane's mean weight by, in codes of a log-weight.

        That logarithm is 4 × the key's exponent, plus log2 of its mantissa with the point after the top nibble.
        """
        return math.ceil(self._exact_log_bias - 0.5)

    @cached_property
    def log_table(self) -> tuple[int, ...]:
        """The logarithm's fraction, by the bits after the leading one. It makes up for the rounding of `log_bias`."""
        size = 1 << LOG_FRACTION_BITS
        nudge = self.log_bias - self._exact_log_bias + 0.5
        logs = (size * math.log2(1 + (index + 0.5) / size) for index in range(size))
        return tuple(min(math.floor(log + nudge), size - 1) for log in logs)

    @cached_property
    def _exact_log_bias(self) -> float:
        return (STEP_BITS * self.exponent_bias + WEIGHT_BITS - self.sum_bits + math.log2(self.slots)) / LOG_WEIGHT.lsb
