"""The number formats of weights, shared by the compiler, golden and hdl."""

from pfgen.formats.fixed_point import Format

LOG_FRACTION_BITS = 6
LOG_WEIGHT = Format(11 + LOG_FRACTION_BITS, 2.0**-LOG_FRACTION_BITS)
"""log2 of a particle's likelihood, less the step's offset. The lowest code means "too far off to tell"."""

CARRIED_LOG_WEIGHT = Format(LOG_WEIGHT.width + 1, LOG_WEIGHT.lsb)
"""A likelihood times the weight that the particle brought from the last step."""

LOG_OFFSET = Format(24, 2.0**-10)
"""log2 of the factor that all particles' likelihoods share in a step, such as a density's constant."""
