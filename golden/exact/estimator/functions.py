"""The estimator's table logarithm and power."""

from pfgen.core.estimator.tables import INDEX_BITS, LOG_BITS, LOG_TABLE, POWER_BITS, POWER_TABLE


def log2(value: int) -> int:
    """With LOG_BITS fraction bits. The mantissa is rounded, so the error has no bias. Zero counts as one."""
    octave = max(value.bit_length() - 1, 0)
    mantissa = (value << INDEX_BITS + 1 >> octave) & (2 << INDEX_BITS) - 1
    carry, index = divmod(mantissa + 1 >> 1, 1 << INDEX_BITS)
    return (octave + carry << LOG_BITS) + LOG_TABLE[index]


def power(logarithm: int) -> int:
    """The whole part of 2 to the power of a logarithm with LOG_BITS fraction bits."""
    octave, index = divmod(logarithm >> LOG_BITS - INDEX_BITS, 1 << INDEX_BITS)
    return POWER_TABLE[index] << octave >> POWER_BITS if octave >= 0 else 0
