"""The random sources' parameters, which golden and hdl both follow."""

import hashlib
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

WORD_BITS = 32
SEED_BITS = 32
TAPS = (64, 57, 43, 34)
"""Each bit of a stream is the XOR of the bits this far back. The polynomial is primitive, so the period is 2^64 − 1,
and no tap is nearer than a word, so a whole word takes one LUT a bit."""

UNIFORM_BITS = 20
GAUSSIAN_INDEX_BITS = 9
GAUSSIAN_REACH = 4.8
"""No Gaussian draw is further out than this many sigma."""


SCRAMBLE_CONSTANTS = tuple(0x9E37 * (number + 1) % 2**16 for number in range(10))
"""A seed is scrambled by a round of the Simon32 cipher (Beaulieu and others, 2013) with each of these for a key.

An LFSR is linear, so without that, neighbouring seeds would begin with related draws.
"""
_HALF_BITS = SEED_BITS // 2


def scrambled(seed: int, constants: Sequence[int] = SCRAMBLE_CONSTANTS) -> int:
    def rotated(half: int, places: int) -> int:
        return ((half << places) | (half >> (_HALF_BITS - places))) % (1 << _HALF_BITS)

    upper, lower = divmod(seed, 1 << _HALF_BITS)
    for constant in constants:
        mixed = (rotated(upper, 1) & rotated(upper, 8)) ^ rotated(upper, 2)
        upper, lower = lower ^ mixed ^ constant, upper
    return (upper << _HALF_BITS) | lower


@cache
def stream_key(label: str) -> tuple[int, tuple[tuple[int, ...], ...]]:
    """A stream's 64-bit state for seed 0, and for each of its bits the three bits of a scrambled seed that flip it.

    Every stream has its own choice of them, so that streams differ in how they follow the seed.
    """
    state = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8], "little") | (1 << 63)
    picks = (hashlib.sha256(f"{label}, bit {place}".encode()).digest() for place in range(64))
    flips = [tuple(dict.fromkeys(byte % SEED_BITS for byte in pick))[:3] for pick in picks]
    # Two unlike bits flip together, so that no seed leaves the state all zeros.
    lowest_zero = (~state & (state + 1)).bit_length() - 1
    flips[lowest_zero] = flips[-1]
    return state, tuple(flips)


def stream_seed(seed: int, label: str) -> int:
    """A stream's first two words."""
    state, flips = stream_key(label)
    change = scrambled(seed) ^ scrambled(0)
    for place, bits in enumerate(flips):
        state ^= (sum(change >> bit for bit in bits) % 2) << place
    return state


@cache
def gaussian_magnitudes() -> NDArray[np.float64]:
    """A standard Gaussian draw is the sum of two of these, each picked uniformly and given a random sign.

    Each is the mean of one of 1024 equally likely slices of a Gaussian. The sum of two is smooth, and reaches 4.77.
    """
    count, normal = 1 << GAUSSIAN_INDEX_BITS, NormalDist()
    densities = [normal.pdf(normal.inv_cdf(0.5 + edge / (2 * count))) for edge in range(count)]
    means = -np.diff([*densities, 0.0])
    return np.asarray(means / np.sqrt(2 * np.mean(means**2)))


def gaussian_table(unit: float) -> NDArray[np.int64]:
    """The magnitudes as codes. A draw's first half takes an entry k as k + 1/2, and its second as k.

    So a draw is an odd multiple of half a unit, and each half is a quarter of a unit off, the opposite ways.
    """
    return np.floor(gaussian_magnitudes() / unit + 0.25).astype(np.int64)


def noise_label(number: int, lane: int | None = None) -> str:
    """The stream of one of a model's noise sources, in a lane or else in the initialiser."""
    return f"noise {number} at start" if lane is None else f"noise {number} in lane {lane}"
