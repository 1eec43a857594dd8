"""The numbers that golden and hdl share for Metropolis-Hastings chains: use of random bits, tables and latencies."""

import math

from pfgen.core.timing import exchange_clocks
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import LOG_FRACTION_BITS, LOG_WEIGHT

MAX_BURN_IN = 65_536

CENTRAL_STREAM = "central unit"

LOG_FACTOR = Format(16, LOG_WEIGHT.lsb)
"""log2 of a factor that makes a threshold from the mean weight."""

TOOTH_BITS = 8
"""The central unit tells shares of the weight apart to 2^−TOOTH_BITS of an even share."""

# −log2 u is a geometric number of octaves plus an independent fraction, so each takes its own bits and nothing shifts.
SLACK_FRACTION_BITS = 7
SLACK_OCTAVE_BITS = 15
SLACK_FRACTIONS = tuple(
    math.floor(-math.log2(1 - (entry + 0.5) / 2 ** (SLACK_FRACTION_BITS + 1)) * 2**LOG_FRACTION_BITS)
    for entry in range(2**SLACK_FRACTION_BITS)
)

SHIFT_POSITION = 24
"""A parent draw takes each lane's slot from bits below this one, and the lanes' rotation from bits above."""

DRAW_CLOCKS = 3
CLASSIFIER_CLOCKS = 1
DECISION_CLOCKS = 3
"""From a weight at the discriminator to the clock in which its state must be there. It is held from the next."""
VISIT_TO_WEIGHT_CLOCKS = 1 + MEMORY_READ_CLOCKS
ELEMENT_CLOCKS = VISIT_TO_WEIGHT_CLOCKS + CLASSIFIER_CLOCKS + DECISION_CLOCKS + 1
THRESHOLD_CLOCKS = 1
CHOICE_CLOCKS = 3


def lane_streams(job: str, lanes: int) -> list[str]:
    """The labels of the random streams that do `job`, one in each lane."""
    return [f"{job} {lane}" for lane in range(lanes)]


def bound_bits(lanes: int) -> int:
    """Bits of a cumulative share. The lowest is there to round it."""
    return (lanes - 1).bit_length() + TOOTH_BITS + 1


def share_clocks(lanes: int) -> int:
    """From the partial sums to the bounds between the PEs' shares: a prefix sum, then a division."""
    return (lanes - 1).bit_length() + 1 + bound_bits(lanes)


def crossbar_clocks(lanes: int) -> int:
    return max(exchange_clocks(lanes), 1)


def slot_draw_bits(slots: int) -> int:
    """Random bits that choose among `slots`: exactly evenly for a power of two, and otherwise to within 1 in 256."""
    bits = (slots - 1).bit_length()
    return bits if slots == 1 << bits else bits + 8


def check_burn_in(scheme: str, burn_in: int) -> None:
    if not isinstance(burn_in, int) or not 0 <= burn_in <= MAX_BURN_IN:
        raise PfgenError(f"{scheme}: burn_in is {burn_in}. Give a whole number from 0 to {MAX_BURN_IN:,}.")
