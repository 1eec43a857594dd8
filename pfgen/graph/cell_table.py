"""A table whose cells are small whole numbers, and which is read at the nearest cell."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

MOST_CELL_BITS = 24


@dataclass(frozen=True, eq=False, repr=False)
class CellTable:
    """A cell stands for `low` + `step` × its code."""

    codes: NDArray[np.int32]
    bits: int
    low: float
    step: float
    outside: int | None = None
    """The code beyond the edge; None for that of the nearest cell."""
    name: str | None = None
    """Set if the table is loadable."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.codes.shape

    @property
    def top_code(self) -> int:
        return (1 << self.bits) - 1

    @cached_property
    def contents_digest(self) -> str:
        return hashlib.sha256(self.codes.astype("<i4").tobytes()).hexdigest()

    def __repr__(self) -> str:
        """A node's key is made of this. Keys order a sum's terms, so they must not follow what can be loaded."""
        contents = self.name or self.contents_digest
        return f"CellTable{self.shape, self.bits, self.low, self.step, self.outside, contents}"

    def read(self, positions: Sequence[Any]) -> Any:
        """The codes at these positions, one for each axis. Cell i covers those from i up to i + 1."""
        address = 0.0
        for size, position in zip(self.shape, positions, strict=True):
            cell = np.fmin(np.fmax(np.floor(position), -1), size)
            address = address * (size + 2) + (cell + 1)
        return self._bordered.take(np.asarray(address).astype(np.intp)).astype(float)

    @cached_property
    def _bordered(self) -> NDArray[Any]:
        """With one more cell on every side, for all that lies beyond; and compact, for the processor's cache."""
        codes = self.codes.astype(np.min_scalar_type(self.top_code))
        if self.outside is None:
            return np.pad(codes, 1, mode="edge").ravel()
        return np.pad(codes, 1, constant_values=self.outside).ravel()
