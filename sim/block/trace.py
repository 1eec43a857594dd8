"""What a block's outputs did, clock by clock, and how that compares with what was expected."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfgen.errors import CheckFailed
from pfgen.sim.block.pins import UNKNOWN, Pins


class Trace(Mapping[str, NDArray[Any]]):
    """Output name to an array with one row for each of `clocks`. X and Z read as `UNKNOWN`."""

    def __init__(self, pins: Pins, digits: NDArray[np.uint8], clocks: NDArray[np.int64]) -> None:
        self._pins = pins
        self._digits = digits
        self._values: dict[str, NDArray[Any]] = {}
        self.clocks = clocks

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._values:
            self._values[name] = self._pins.unpack(name, self._digits)
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._pins.pins

    def __iter__(self) -> Iterator[str]:
        return iter(self._pins.pins)

    def __len__(self) -> int:
        return len(self._pins.pins)

    def at(self, rows: Any) -> "Trace":
        """Some of the rows, chosen by a slice, a mask or indices."""
        return Trace(self._pins, self._digits[rows], self.clocks[rows])

    def when(self, valid: str) -> "Trace":
        """The clocks in which the output `valid` is high. It must never be X."""
        unknown = self[valid] == UNKNOWN
        if unknown.any():
            raise CheckFailed(f"{valid} is X in clock {self.clocks[unknown][0]}.")
        return self.at(self[valid] != 0)

    def expect(self, expected: Mapping[str, ArrayLike]) -> None:
        """Raise `CheckFailed` at the earliest clock in which an output differs from its expected array."""
        found = [first_mismatch(name, self[name], values, self.clocks) for name, values in expected.items()]
        if any(found):
            raise CheckFailed(min(mismatch for mismatch in found if mismatch)[1])


def first_mismatch(
    name: str, actual: ArrayLike, expected: ArrayLike, clocks: NDArray[np.int64] | None = None
) -> tuple[int, str] | None:
    """The first row in which two arrays differ, with a sentence about it. A scalar is expected everywhere."""
    got, wanted = np.asarray(actual), np.asarray(expected)
    if wanted.ndim == 0:
        wanted = np.broadcast_to(wanted, got.shape)
    if got.shape[1:] != wanted.shape[1:]:
        return 0, f"{name} has shape {got.shape} in hardware and {wanted.shape} in golden."
    rows = min(len(got), len(wanted))
    wrong = np.argwhere(got[:rows] != wanted[:rows])
    if len(wrong):
        index = tuple(int(i) for i in wrong[0])
        clock = "" if clocks is None else f" in clock {clocks[index[0]]}"
        value = "X" if got[index] == UNKNOWN else got[index]
        return index[0], f"{name}{list(index)} is {value}{clock}, and golden has {wanted[index]} ({len(wrong)} differ)."
    if len(got) != len(wanted):
        return rows, f"{name} has {len(got)} values in hardware and {len(wanted)} in golden."
    return None


def expect_equal(name: str, actual: ArrayLike, expected: ArrayLike) -> None:
    """Raise `CheckFailed` at the first difference between two arrays."""
    mismatch = first_mismatch(name, actual, expected)
    if mismatch:
        raise CheckFailed(mismatch[1])
