"""How logarithmic weights become linear ones, shared by golden and hdl.

A lane keeps a running maximum `exponent` of its log-weights, in steps of `STEP_BITS` octaves. A particle's linear
weight stands for weight × 2^(STEP_BITS × (exponent + 1) − WEIGHT_BITS), so the heaviest so far is at least 2^13.
"""

from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_FRACTION_BITS

STEP_BITS = 4
"""Bits that a sum of weights moves right when the exponent rises by one."""

CLEAR = 4
"""Steps below the exponent at which a weight is zero, and so the shift that empties a sum."""

WEIGHT_BITS = 17
"""The widest unsigned operand of an 18×18 multiplier."""

EXPONENT_POSITION = LOG_FRACTION_BITS + (STEP_BITS - 1).bit_length()
"""A log-weight's own exponent is its bits from here up."""

EXPONENT = Format(CARRIED_LOG_WEIGHT.width - EXPONENT_POSITION)

WEIGHT_TABLE = tuple(
    round(2 ** (WEIGHT_BITS - (depth + 1) * CARRIED_LOG_WEIGHT.lsb)) for depth in range(CLEAR << EXPONENT_POSITION)
)
"""Linear weights, by the codes that a log-weight lies below the highest one that has the lane's exponent."""


def sum_width(count: int) -> int:
    """Bits that hold the sum of `count` linear weights."""
    return (count * WEIGHT_TABLE[0]).bit_length()
