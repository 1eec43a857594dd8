"""The random sources' parameters, which golden and hdl both follow."""

import hashlib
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


def stream_key(label: str) -> tuple[int, int]:
    """A stream's 64-bit state for seed 0, and how far the seed is rotated before it is mixed in."""
    digest = hashlib.sha256(label.encode()).digest()
    return int.from_bytes(digest[:8], "little") | 1 << 63, digest[8] % SEED_BITS


def stream_seed(seed: int, label: str) -> int:
    """A stream's first two words. The seed enters by XOR, so that a register can replace it; the top bit stays set."""
    state, turn = stream_key(label)
    rotated = (seed << turn | seed >> SEED_BITS - turn) & (1 << SEED_BITS) - 1
    return state ^ rotated << WORD_BITS // 2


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
