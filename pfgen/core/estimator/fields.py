"""The number formats of the estimate's fields, and those in which the estimator works on the way to them."""

import math
from dataclasses import replace

from pfgen.core.estimator.tables import LOG_BITS
from pfgen.formats.estimate import Flags
from pfgen.formats.fixed_point import Format
from pfgen.formats.hard_blocks import MULTIPLIER_BITS

EXTRA_BITS = 4
"""Fraction bits that an sd, a covariance and the effective sample size have beyond their natural unit."""

MODE_FRACTION_BITS = 12
"""Of a mode's mean, which its own field, of whole numbers, cannot carry."""

FLAGS = Format(len(Flags), signed=False)

_ANGLE_SD = Format(17, 2.0**-16, signed=False)
_FEWEST_SD_CODES = 8
"""An angle's sd gets a finer field if it would be fewer codes than this."""

_LOG_LIKELIHOOD = Format(32, math.log(2) / 2**LOG_BITS)


def summed_format(stored: Format, field: Format) -> Format:
    """The signed format in which a particle's value meets its weight.

    Bits that are finer than the field are kept only while they cost no further multiplier. A value that is coarser than
    its field, as a mode is, gains zero bits, as its mean has a fraction.
    """
    width = stored.width + (not stored.signed)
    finer_bits, _ = stored.conversion_to(field)
    dropped = min(finer_bits, max(0, width - MULTIPLIER_BITS))
    return replace(stored, width=width - dropped, lsb=stored.lsb * 2.0**dropped, signed=True)


def with_fraction(mode: Format) -> Format:
    return replace(mode, width=mode.width + MODE_FRACTION_BITS, lsb=mode.lsb / 2**MODE_FRACTION_BITS)


def sd_field(state: Format, spread: float) -> Format:
    """For a state whose field is `state`, and whose sd may be as small as `spread`."""
    if not state.angle:
        return Format(state.width + EXTRA_BITS, state.lsb / 2**EXTRA_BITS, signed=False)
    if spread >= _FEWEST_SD_CODES * _ANGLE_SD.lsb:
        return _ANGLE_SD
    finer_bits = max(0, math.ceil(math.log2(_ANGLE_SD.lsb / state.lsb))) + EXTRA_BITS
    return Format(_ANGLE_SD.width + finer_bits, _ANGLE_SD.lsb / 2**finer_bits, signed=False)


def covariance_field(first: Format, second: Format) -> Format:
    return Format(first.width + second.width + EXTRA_BITS, first.lsb * second.lsb / 2**EXTRA_BITS)


def ess_field(particles: int) -> Format:
    overshoot = particles // 64  # of the table logarithms, before the clamp
    return Format((particles + overshoot).bit_length() + EXTRA_BITS, 2.0**-EXTRA_BITS, signed=False)


def offset_shift(log_offset: Format) -> int:
    """Fraction bits that a logarithm has beyond those of the step's offset."""
    return LOG_BITS + octaves(log_offset.lsb)


def log_likelihood_field(log_offset: Format) -> Format:
    """Wide enough for any offset, with a bit to spare for the particles' own share."""
    return replace(_LOG_LIKELIHOOD, width=max(_LOG_LIKELIHOOD.width, log_offset.width + offset_shift(log_offset) + 1))


def octaves(power_of_two: float) -> int:
    return round(math.log2(power_of_two))
