"""Chooses the cheapest table that follows a function of an integer code closely enough."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Function = Callable[[Any], NDArray[np.float64]]

_MOST_ROWS = 2048
_SAMPLES = 2**14
# What a multiplier and an octave decoder cost, as bits of ROM.
_INTERPOLATION_COST = 9_000
_OCTAVE_COST = 24_000


@dataclass(frozen=True)
class Uniform:
    """Segments of 2^shift codes. Rows are the segment's number modulo 2^bits, so no subtraction is needed."""

    shift: int
    bits: int


@dataclass(frozen=True)
class Octaves:
    """2^bits segments for each doubling of the distance from `origin`, which suits roots and logarithms.

    The distance is `direction` × (code − origin). With `both_sides`, odd rows serve the codes below zero.
    """

    bits: int
    origin: int
    direction: int
    both_sides: bool
    reach: int


@dataclass(frozen=True)
class Fit:
    layout: Uniform | Octaves
    values: NDArray[np.float64]
    """By row: the function at the segment's first code."""
    rises: NDArray[np.float64] | None
    """By row: its change over the segment, if the table interpolates."""
    lengths: NDArray[np.int64]
    error: float

    def cost(self, accuracy: float) -> float:
        fields = [self.values] if self.rises is None else [self.values, self.rises]
        bits = len(self.values) * sum(float(np.log2(2 + 4 * np.abs(field).max() / accuracy)) for field in fields)
        return bits + _INTERPOLATION_COST * (self.rises is not None) + _OCTAVE_COST * isinstance(self.layout, Octaves)


def probe_codes(low: int, high: int) -> Any:
    """Codes across the range, and ever closer to its ends and to zero, where functions are steepest."""
    near = np.append(np.geomspace(1, max(high - low, 1), 512), 0)
    return np.clip(
        np.rint(np.concatenate([np.linspace(low, high, _SAMPLES), low + near, high - near, near, -near])), low, high
    )


def best_fit(function: Function, low: int, high: int, accuracy: float) -> Fit:
    """The cheapest fit within the accuracy, or else the closest."""
    finest = []
    for family in _families(low, high):
        for interpolate in (False, True):
            # Each family runs from fine to coarse.
            fits = (_fit(function, layout, low, high, interpolate) for layout in family)
            chosen = next(fits, None)
            while chosen and chosen.error <= accuracy and (coarser := next(fits, None)) and coarser.error <= accuracy:
                chosen = coarser
            finest += [chosen] if chosen else []
    return min(finest, key=lambda fit: (max(fit.error, accuracy), fit.cost(accuracy)))


def _families(low: int, high: int) -> Iterator[list[Uniform] | list[Octaves]]:
    counts = {shift: (high >> shift) - (low >> shift) + 1 for shift in range((high - low).bit_length() + 1)}
    yield [Uniform(shift, (count - 1).bit_length()) for shift, count in counts.items() if count <= _MOST_ROWS]
    if high - low < _MOST_ROWS:
        return
    about_zero = (0, 1, low < 0, max(high, ~low))
    for origin, direction, both_sides, reach in (
        about_zero,
        (low, 1, False, high - low),
        (high, -1, False, high - low),
    ):
        yield [
            Octaves(bits, origin, direction, both_sides, reach)
            for bits in range(9, 0, -1)
            if (reach >> bits).bit_length() + 1 << bits + both_sides <= _MOST_ROWS
        ]


def _segments(layout: Uniform | Octaves, low: int) -> tuple[Any, Any, Any]:
    """By row: a segment's first code, the way that it runs, and its length."""
    if isinstance(layout, Uniform):
        rows, first = np.arange(1 << layout.bits), low >> layout.shift
        return first + (rows - first) % len(rows) << layout.shift, 1, np.full(len(rows), 1 << layout.shift)
    rows = np.arange((layout.reach >> layout.bits).bit_length() + 1 << layout.bits + layout.both_sides)
    exponents, mantissas = np.divmod(rows >> layout.both_sides, 1 << layout.bits)
    lengths = 1 << np.maximum(exponents - 1, 0)
    distances = np.where(exponents > 0, (1 << layout.bits) + mantissas, mantissas) * lengths
    negative = (rows & layout.both_sides) > 0
    starts = np.where(negative, -1 - distances, layout.origin + layout.direction * distances)
    return starts, np.where(negative, -1, layout.direction), lengths


def _fit(function: Function, layout: Uniform | Octaves, low: int, high: int, interpolate: bool) -> Fit:
    starts, directions, lengths = _segments(layout, low)
    ends = np.sort([(low - starts) * directions, (high - starts) * directions], axis=0)
    first, last = np.maximum(ends[0], 0), np.minimum(ends[1], lengths - 1)
    used = first <= last
    along = np.rint(np.linspace(first, np.maximum(last, first), max(_SAMPLES // len(starts), 16) + 1))
    exact = function(np.clip(starts + directions * along, low, high)) * used
    slopes = (exact[-1] - exact[0]) / np.maximum(last - first, 1) * interpolate
    residuals = exact - slopes * along
    least, most = residuals.min(axis=0), residuals.max(axis=0)
    rises = slopes * lengths if interpolate else None
    return Fit(layout, (least + most) / 2, rises, lengths, float((most - least).max() / 2))
