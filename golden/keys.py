"""The arithmetic of systematic resampling, for all lanes at once. Arrays are [lane, slot]."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pfgen.golden.scaler import Scaled
from pfgen.scaling import CLEAR, STEP_BITS
from pfgen.schemes.keys import UNIFORM_BITS, Keys
from pfgen.weights import LOG_FRACTION_BITS, LOG_WEIGHT

Codes = NDArray[np.int64]


def bit_length(values: Codes) -> Codes:
    """Exact below 2^53."""
    lengths: Codes = np.frexp(values)[1].astype(np.int64)
    return lengths


def normalise(keys: Keys, values: Codes, value_bits: int, exponents: Codes) -> Codes:
    """The keys of positive `values` that have `value_bits` bits."""
    shift = (value_bits - bit_length(values)) & -4
    mantissas = (values << shift) >> (value_bits - keys.mantissa_bits)
    return (exponents - (shift >> 2)) << keys.mantissa_bits | mantissas


def cumulate(keys: Keys, scaled: Scaled) -> Codes:
    """The key of each lane's sum after each of its weights."""
    weights, shifts = scaled.weight.ravel(), scaled.shift.ravel()
    sums = weights.cumsum()
    # A lane's exponent rises only a few times a step. Between rises its sum differs from the plain one by a constant.
    rises = shifts.nonzero()[0]
    corrections = np.zeros_like(sums)
    correction, changes = 0, []
    for before, shift in zip((sums[rises] - weights[rises]).tolist(), shifts[rises].tolist(), strict=True):
        kept = 0 if shift == CLEAR else (before + correction) >> STEP_BITS * shift
        changes.append(kept - before - correction)
        correction = kept - before
    corrections[rises] = changes
    sums += corrections.cumsum()
    return normalise(keys, sums.reshape(scaled.weight.shape), keys.sum_bits, scaled.exponent + keys.exponent_bias)


def targets(keys: Keys, totals: Codes, uniform: int) -> Codes:
    """The keys of (slot + `uniform`) × total / slots, given each lane's last key."""
    totals = totals[:, np.newaxis]
    strides = (totals & (1 << keys.mantissa_bits) - 1) * keys.reciprocal >> keys.mantissa_bits
    dropped = keys.stride_bits - keys.factor_bits
    offsets = ((strides >> dropped) * uniform << dropped) >> UNIFORM_BITS | 1
    positions = offsets + strides * np.arange(keys.slots)
    return normalise(keys, positions, keys.target_bits, totals >> keys.mantissa_bits)


def search(sorted_keys: Codes, wanted: Codes) -> Codes:
    """For each target, its lane's first slot whose key is no less; or the last slot."""
    pairs = zip(sorted_keys[:, :-1], wanted, strict=True)
    return np.array([lane.searchsorted(points) for lane, points in pairs], dtype=np.int64)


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
    top = (totals & (1 << keys.mantissa_bits) - 1) >> (keys.mantissa_bits - 4 - LOG_FRACTION_BITS)
    octaves = bit_length(top) - 1 - LOG_FRACTION_BITS
    fractions = np.array(keys.log_table)[(top >> octaves) - len(keys.log_table)]
    logs = ((4 * (totals >> keys.mantissa_bits) + octaves) << LOG_FRACTION_BITS) + fractions
    return np.maximum(logs - (log_mean + keys.log_bias), LOG_WEIGHT.lowest)
