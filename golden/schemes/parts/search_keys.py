"""The arithmetic of systematic resampling, for all lanes at once. Arrays are [lane, slot]."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.linear_weights import CLEAR, STEP_BITS
from pfgen.formats.log_weights import LOG_FRACTION_BITS, LOG_WEIGHT
from pfgen.golden.schemes.parts.lane_scaler import Scaled
from pfgen.schemes.parts.search_keys import FACTOR_BITS, OFFSET_BITS, UNIFORM_BITS, Keys

Codes = NDArray[np.int64]

_DOUBLE_FRACTION_BITS = 52
_DOUBLE_BIAS = 1022


def normalise(keys: Keys, values: Codes, value_bits: int, exponents: Codes) -> Codes:
    """The keys of positive `values` that have `value_bits` bits."""
    # A double holds these values exactly, and its exponent field is their bit length plus a bias.
    biased_lengths = values.astype(np.float64).view(np.int64) >> _DOUBLE_FRACTION_BITS
    nibbles = (value_bits + _DOUBLE_BIAS - biased_lengths) >> 2
    mantissas = (values << (4 * nibbles)) >> (value_bits - keys.mantissa_bits)
    return ((exponents - nibbles) << keys.mantissa_bits) | mantissas


def cumulate(keys: Keys, scaled: Scaled) -> Codes:
    """The key of each lane's sum after each of its weights."""
    weights, shifts = scaled.weight.flatten(), scaled.shift.ravel()
    # A lane's exponent rises only a few times a step. There, take what the shift loses off the weight that is added.
    rises = shifts.nonzero()[0]
    total, losses = 0, []
    for shift, added in zip(shifts[rises].tolist(), np.add.reduceat(weights, rises).tolist(), strict=True):
        kept = 0 if shift == CLEAR else total >> (STEP_BITS * shift)
        losses.append(total - kept)
        total = kept + added
    weights[rises] -= losses
    sums = weights.cumsum().reshape(scaled.weight.shape)
    return normalise(keys, sums, keys.sum_bits, scaled.exponent + keys.exponent_bias)


def offset(factors: Codes, uniform: int) -> Codes:
    """`uniform` × `factors`, a row for each bit. Only the odd rows are rounded, which keeps it below the factor."""
    product = np.zeros_like(factors)
    for row in range(1, OFFSET_BITS + 1):
        if (uniform >> (UNIFORM_BITS - row)) & 1:
            product += ((factors >> (row - 1)) + row % 2) >> 1
    return product


def targets(keys: Keys, totals: Codes, uniform: int) -> Codes:
    """The keys of (slot + `uniform`) × total / slots, given each lane's last key."""
    exponents, mantissas = np.divmod(totals[:, np.newaxis], 1 << keys.mantissa_bits)
    # The product of a mantissa and the reciprocal can be wider than NumPy's integers.
    strides = np.array([[(mantissa * keys.reciprocal) >> keys.mantissa_bits] for mantissa in mantissas[:, 0].tolist()])
    dropped = keys.stride_bits - FACTOR_BITS
    positions = (offset(strides >> dropped, uniform) << dropped) + strides * np.arange(keys.slots)
    # Each is cut to the last key's precision, and put in the middle of its step, so that none is zero.
    halves = (positions >> (keys.target_bits - keys.mantissa_bits - 1)) | 1
    return normalise(keys, halves, keys.mantissa_bits + 1, exponents)


def search(sorted_keys: Codes, wanted: Codes) -> Codes:
    """For each target, its lane's first slot whose key is greater; or the last slot."""
    pairs = zip(sorted_keys[:, :-1], wanted, strict=True)
    return np.array([lane.searchsorted(points, side="right") for lane, points in pairs], dtype=np.int64)


@lru_cache(maxsize=8)
def source_lanes(lanes: int, slots: int) -> Codes:
    """The lane that each [lane, slot] takes its child from: slot j of lane p goes to lane (p + j) mod P."""
    return (np.arange(lanes)[:, np.newaxis] - np.arange(slots)) % lanes


@lru_cache(maxsize=8)
def source_places(lanes: int, slots: int) -> Codes:
    """`source_lanes` as indices into a flattened [lane, slot]."""
    return source_lanes(lanes, slots) * slots + np.arange(slots)


def carried_weights(keys: Keys, totals: Codes, log_mean: int) -> Codes:
    """The log of each lane's mean weight, less `log_mean`."""
    carried = []
    for total in totals.tolist():
        exponent, mantissa = divmod(total, 1 << keys.mantissa_bits)
        below_top = mantissa.bit_length() - 1
        index = (mantissa >> (below_top - LOG_FRACTION_BITS)) - len(keys.log_table)
        octaves = 4 * exponent + below_top - (keys.mantissa_bits - 4)
        log = (octaves << LOG_FRACTION_BITS) + keys.log_table[index]
        carried.append(max(log - keys.log_bias - log_mean, LOG_WEIGHT.lowest))
    return np.array(carried)
