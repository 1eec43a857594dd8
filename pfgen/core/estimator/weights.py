"""The estimator's linear weights, and their squares.

All lanes share one `octave`: the running maximum of the whole parts of the step's log-weights. A particle's *depth* is
the codes by which its log-weight lies below the highest one of that octave. Its weight stands for
weight × 2^(octave + 1 − WEIGHT_BITS), so the heaviest so far is at least 2^(WEIGHT_BITS − 1).

The sums are on a coarser exponent, in steps of STEP_BITS octaves, which keeps their shifters small. The rest of the
octave, its *phase*, shifts each clock's terms to the left on their way in.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from pfgen.formats.linear_weights import STEP_BITS
from pfgen.formats.log_weights import LOG_FRACTION_BITS

WEIGHT_BITS = 15
"""With a sign, that is an operand of a 16×16 multiplier."""

PHASE_BITS = (STEP_BITS - 1).bit_length()
LARGEST_PHASE = STEP_BITS - 1

DEPTH_BITS = 10
"""From this many bits of depth on, a particle has no weight."""


@dataclass(frozen=True)
class Exponential:
    """2^(`bits` − (depth + 1) / 2^`fraction_bits`), as a mantissa that the whole part of that quotient shifts right."""

    bits: int
    fraction_bits: int
    mantissa_bits: int

    @property
    def rounds(self) -> bool:
        """Whether the mantissa has a bit to spare, with which each entry is rounded. Otherwise the shift truncates."""
        return self.mantissa_bits > self.bits

    @cached_property
    def mantissas(self) -> tuple[int, ...]:
        rows = 1 << self.fraction_bits
        exact = (2 ** (self.mantissa_bits - (fraction + 1) / rows) for fraction in range(rows))
        return tuple(math.floor(value) if self.rounds else round(value) for value in exact)

    @cached_property
    def table(self) -> tuple[int, ...]:
        """By depth."""
        shifts = range(self.mantissa_bits, self.mantissa_bits + (1 << (DEPTH_BITS - self.fraction_bits)))
        halves = ((mantissa << (self.bits + 1)) >> shift for shift in shifts for mantissa in self.mantissas)
        return tuple((value + self.rounds) // 2 for value in halves)


WEIGHTS = Exponential(WEIGHT_BITS, LOG_FRACTION_BITS, mantissa_bits=WEIGHT_BITS + 1)
SQUARED_WEIGHTS = Exponential(24, LOG_FRACTION_BITS - 1, mantissa_bits=10)

SQUARES_DROPPED_BITS = 2 * WEIGHT_BITS - SQUARED_WEIGHTS.bits
"""Low bits of a weight's square that its table does without."""

LANE_SUM_DROPPED_BITS = 1
"""A lane's own sum, which some schemes ask for, is given to as many bits as their own weights have."""


def sum_width(count: int) -> int:
    """Bits that hold the sum of `count` weights."""
    return (count * WEIGHTS.table[0]).bit_length() + LARGEST_PHASE
