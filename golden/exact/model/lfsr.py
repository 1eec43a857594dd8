"""The LFSR's words, many at a time."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pfgen.formats.random_streams import TAPS, WORD_BITS, stream_seed

_LONGEST_STRIDE = 128


class Lfsr:
    """One stream for each label.

    Squaring the polynomial doubles every tap, so whole words obey the bits' recurrence, and go on obeying it with
    their taps doubled. That yields long blocks from four array operations.
    """

    def __init__(self, seed: int, labels: Sequence[str]) -> None:
        self._begin([stream_seed(seed, label) for label in labels])

    @classmethod
    def from_states(cls, states: Sequence[int]) -> Self:
        """One stream for each state, which is its first two words."""
        lfsr = cls(0, [])
        lfsr._begin(states)
        return lfsr

    def _begin(self, states: Sequence[int]) -> None:
        self._words = np.array([_first_words(state) for state in states], dtype=np.int64)
        self._next = 0

    def words(self, count: int) -> NDArray[np.int64]:
        """The next `count` words of each stream, as [stream, word]. Do not write to them."""
        while self._next + count > self._words.shape[1]:
            self._extend()
        self._next += count
        return self._words[:, self._next - count : self._next]

    def _extend(self) -> None:
        known = self._words.shape[1]
        stride = min(1 << (known // TAPS[0]).bit_length() - 1, _LONGEST_STRIDE)
        size = min(TAPS) * stride
        a, b, c, d = (self._words[:, known - tap * stride :][:, :size] for tap in TAPS)
        spent = max(min(self._next, known - TAPS[0] * _LONGEST_STRIDE), 0)
        self._words = np.concatenate([self._words[:, spent:], a ^ b ^ c ^ d], axis=1)
        self._next -= spent


def _first_words(state: int) -> list[int]:
    words, mask = [], (1 << WORD_BITS) - 1
    for _ in range(TAPS[0]):
        words.append(state & mask)
        a, b, c, d = (state >> TAPS[0] - tap for tap in TAPS)
        state = state >> WORD_BITS | ((a ^ b ^ c ^ d) & mask) << WORD_BITS
    return words
