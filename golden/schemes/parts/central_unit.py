"""The central unit: resampling between the PEs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.schemes.iimh import SHARE_FRACTION_BITS, bound_bits


def choose(sums: NDArray[np.int64], words: NDArray[np.int64]) -> NDArray[np.int64]:
    """The PE that supplies each slot, as [lane, slot], from the partial sums and a random word for each slot.

    This is systematic resampling of the PEs. A word places P evenly spaced points on their cumulative shares, one for
    each lane, and a lane takes the PE whose share holds its point.
    """
    lanes = len(sums)
    bits = bound_bits(lanes)
    cumulative = np.cumsum(sums)
    bounds = np.minimum((cumulative[:-1] << bits) // cumulative[-1], (1 << bits) - 1)
    spacing = 1 << SHARE_FRACTION_BITS
    points = (words + spacing * np.arange(lanes)[:, None]) % (spacing * lanes)
    choice: NDArray[np.int64] = np.searchsorted(bounds, 2 * points, side="right")
    return choice


def parent_indexes(held: NDArray[np.int64], median: NDArray[np.bool_], choice: NDArray[Any]) -> NDArray[np.int64]:
    """Each slot's parent, as lane × slots + slot: itself if median, or else the slot that its chosen PE holds."""
    lanes, slots = held.shape
    own = np.arange(lanes * slots).reshape(lanes, slots)
    return np.where(median, own, choice * slots + np.take_along_axis(held, choice, axis=0))
