"""The number formats of weights, shared by the compiler, golden and hdl."""

from pfgen.formats.fixed_point import Format

LOG_FRACTION_BITS = 6
LOG_WEIGHT = Format(11 + LOG_FRACTION_BITS, 2.0**-LOG_FRACTION_BITS)
"""log2 of a particle's likelihood, less the step's offset. The lowest code means "too far off to tell"."""

CARRIED_LOG_WEIGHT = Format(LOG_WEIGHT.width + 1, LOG_WEIGHT.lsb)
"""A likelihood times the weight that the particle brought from the last step."""

LOG_OFFSET = Format(31, 2.0**-16)
"""log2 of the factor that all particles' likelihoods share in a step, such as a density's constant.

A design's own `datapath.log_offset` has this step, and the width that it needs.
"""

# Levelling brings log-likelihoods of any size into LOG_WEIGHT in one pass, without knowing their maximum beforehand.
# The best one so far in the step is given a *level*, which starts at the floor, and each weight is the level less its
# distance below that best. A new best lifts the level by as much as it is better, but at most by a *rise*. If that cuts
# the lift short, the earlier weights are too heavy, but still too light to count.
FIRST_RISE = 512 << LOG_FRACTION_BITS
"""The most that the level rises while it is below LOW_LEVEL."""
LOW_LEVEL = -256 << LOG_FRACTION_BITS
LATER_RISE = 32 << LOG_FRACTION_BITS
"""The most that it rises after that. 23 such rises fit; 65,536 random weights make about 12 bests."""
TOP_LEVEL = LOG_WEIGHT.highest + 1 - LATER_RISE
"""Here the level stops rising, and the step is flagged as saturated."""


def levelling_clocks(lanes: int) -> int:
    """A tree finds the best lane. Then come the best so far, the gaps, the rise, the level, a sum and a clip."""
    return (lanes - 1).bit_length() + 6
