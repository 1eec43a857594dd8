"""What golden and hdl share of the discriminator, which is one Metropolis-Hastings chain."""

import math

from pfgen.errors import PfgenError
from pfgen.formats.log_weights import LOG_FRACTION_BITS

MAX_BURN_IN = 65_536

# −log2 u is an exponential variate: a geometric number of octaves plus an independent fraction. Each takes its own
# random bits, so nothing shifts.
EXPONENTIAL_FRACTION_BITS = 7
EXPONENTIAL_OCTAVE_BITS = 15
EXPONENTIAL_FRACTIONS = tuple(
    math.floor(-math.log2(1 - (entry + 0.5) / 2 ** (EXPONENTIAL_FRACTION_BITS + 1)) * 2**LOG_FRACTION_BITS)
    for entry in range(2**EXPONENTIAL_FRACTION_BITS)
)

DECISION_CLOCKS = 3
"""From a weight at the discriminator to the clock in which its state must be there. It is held from the next."""


def lane_streams(job: str, lanes: int) -> list[str]:
    """The labels of the random streams that do `job`, one in each lane."""
    return [f"{job} {lane}" for lane in range(lanes)]


def check_burn_in(scheme: str, burn_in: int) -> None:
    if not isinstance(burn_in, int) or not 0 <= burn_in <= MAX_BURN_IN:
        raise PfgenError(f"{scheme}: burn_in is {burn_in}. Give a whole number from 0 to {MAX_BURN_IN:,}.")
