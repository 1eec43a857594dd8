"""Runs of words that travel as bytes."""

from collections.abc import Sequence
from typing import NamedTuple


class Section(NamedTuple):
    """A part of a packet's body, or a block on the serial link: `words` words, of `word_bytes` bytes each."""

    name: str
    words: int
    word_bytes: int

    @property
    def length(self) -> int:
        return self.words * self.word_bytes

    def as_bytes(self, words: Sequence[int]) -> bytes:
        return b"".join(word.to_bytes(self.word_bytes, "little") for word in words)
