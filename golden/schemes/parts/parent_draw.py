"""Draws parents uniformly from all lanes."""

import numpy as np
from numpy.typing import NDArray

from pfgen.schemes.imh import SHIFT_POSITION, slot_draw_bits


def draw(words: NDArray[np.int64], slots: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """From random words as [lane, draw]: the slot that each lane's memory reads, and the rotation of each draw."""
    bits = slot_draw_bits(slots)
    fractions = words % (1 << bits)
    return (fractions * slots) >> bits, (words[0] >> SHIFT_POSITION) % len(words)


def parent_indexes(words: NDArray[np.int64], slots: int) -> NDArray[np.int64]:
    """Each chain's parents, as lane × `slots` + slot. Chain p gets what lane p − shift has read."""
    slot, shift = draw(words, slots)
    lane = (np.arange(len(words))[:, None] - shift) % len(words)
    indexes: NDArray[np.int64] = lane * slots + np.take_along_axis(slot, lane, axis=0)
    return indexes
