"""The words that rewrite a core's loadable tables. Hardware, golden, the link and the C driver all follow this.

A load is a key, the cells of every loadable table, and the CRC-32 of those cells' words. The tables come in the order
of their names, each row by row. Every cell has 1, 2 or 4 bytes, as the widest needs; lowest first, with no gaps.
"""

import zlib
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.graph.traced_model import System

_WORD = np.dtype("<u4")


class TableLoad:
    """That of the system's own cells. It suits every core of a system with the same `key`."""

    def __init__(self, system: System) -> None:
        if not system.tables:
            raise PfgenError('This model has no loadable table. Give a pf.Table `bits` and loadable="NAME".')
        self._digest, self._states = system.blank_digest, system.states
        self.tables = system.tables
        self.key = int(system.blank_digest[:8], 16)
        self.cell_bytes = np.min_scalar_type(max(table.top_code for table in self.tables)).itemsize
        cells = sum(table.codes.size for table in self.tables)
        self.cell_words = -(-cells * self.cell_bytes // _WORD.itemsize)

    @cached_property
    def words(self) -> tuple[int, ...]:
        data = b"".join(table.codes.astype(f"<u{self.cell_bytes}").tobytes() for table in self.tables)
        words = np.frombuffer(data.ljust(self.cell_words * _WORD.itemsize, b"\0"), _WORD).tolist()
        return (self.key, *words, checksum(words))

    @property
    def checksum(self) -> int:
        return self.words[-1]

    def cells(self, words: Sequence[int]) -> dict[str, NDArray[np.int64]]:
        """The codes in the words between a load's key and its checksum, by table."""
        codes = np.array(words, _WORD).view(f"<u{self.cell_bytes}")
        parts = np.split(codes, np.cumsum([table.codes.size for table in self.tables]))
        return {
            str(table.name): (part.reshape(table.shape) & table.top_code).astype(np.int64)
            for table, part in zip(self.tables, parts, strict=False)
        }

    def of(self, other: System) -> "TableLoad":
        """The load of the same model with other parameters, if that differs only in what can be written."""
        if other.blank_digest != self._digest:
            difference = next(self._differences(other), "the model's equations or ranges would change")
            raise PfgenError(
                f"These tables do not fit the core: {difference}. Only cells can be loaded, so use a file of the same "
                "size, origin and resolution and leave the other parameters as they are, or generate a new core."
            )
        return TableLoad(other)

    def _differences(self, other: System) -> Iterator[str]:
        for old, new in zip(self.tables, other.tables, strict=False):
            sizes = [" x ".join(map(str, table.shape)) for table in (old, new)]
            if old.name == new.name and old.shape != new.shape:
                yield f"its table {old.name} has {sizes[0]} cells, and the new one {sizes[1]}"
            if old.name == new.name and (old.bits, old.low, old.step) != (new.bits, new.low, new.step):
                yield f"its table {old.name} has other bits or levels than the new one"
        for was, now in zip(self._states, other.states, strict=False):
            if (was.low, was.high) != (now.low, now.high):
                yield f"its {was.name} runs from {was.low:g} to {was.high:g}, not from {now.low:g} to {now.high:g}"


def checksum(words: Sequence[int]) -> int:
    return zlib.crc32(np.array(words, _WORD).tobytes())
