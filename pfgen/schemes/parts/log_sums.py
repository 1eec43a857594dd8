"""Tables for short sums of logarithmic weights, shared by golden and hdl."""

import math

from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import LOG_FRACTION_BITS, LOG_WEIGHT

OCTAVE = 1 << LOG_FRACTION_BITS

INHERITED = Format(LOG_WEIGHT.width - 1, LOG_WEIGHT.lsb)
"""The log-weight that a child starts with. Its range leaves room to add a likelihood and divide by a count."""

RATIO_BITS = 12
"""Fraction bits of a weight as a share of the heaviest of its group."""

RATIO_TABLE = tuple(round(2 ** (RATIO_BITS - code / OCTAVE)) for code in range(OCTAVE))
"""That share, by the codes between the two log-weights, within one octave."""

LOG_INDEX_BITS = 7

REMAINDER_BITS = 6
"""What is rounded off a step's divisor passes to the next step's, so that the sum of log-likelihoods does not drift."""

SUM_TABLE = tuple(round(OCTAVE * math.log2(1 + 2 ** (-gap / OCTAVE))) for gap in range(8 * OCTAVE))
"""How far the log of a sum of two weights lies above the larger log, by the gap between them. It ends in zeros."""

RATIO_CLOCKS = 2
"""From the gap between two log-weights to their ratio."""

LOG_SUM_CLOCKS = 4
"""From a sum of linear weights to its logarithm."""

REWEIGH_CLOCKS = 2
"""From a likelihood to its product with the weight that the particle inherits."""


def log_table(divisor: int) -> tuple[int, ...]:
    """log2(x / divisor) for x from 1 to 2, by the bits after x's leading one. Each entry is rounded only once."""
    size = 1 << LOG_INDEX_BITS
    return tuple(round(OCTAVE * math.log2((1 + (index + 0.5) / size) / divisor)) for index in range(size))


def fine_log(count: int) -> int:
    """log2 of a count, with REMAINDER_BITS more than a log-weight has."""
    return round((OCTAVE << REMAINDER_BITS) * math.log2(count))
