"""Chooses the cheapest piecewise polynomial that follows a function of an integer code closely enough."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from pfgen.compiler.lowering.arithmetic import LIMB_BITS

Function = Callable[[Any], NDArray[np.float64]]

_MOST_ROWS = 2048
_SAMPLES = 2**14
_ROW_SAMPLES = 2**13
# What a multiplier and an octave decoder cost, as bits of ROM.
_MULTIPLIER_COST = 9_000
_OCTAVE_COST = 24_000
_COSTLY = 72_000
"""Only above this are curves worth trying."""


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
    coefficients: list[NDArray[np.float64]]
    """By power and row: a polynomial in the fraction of the way along the segment."""
    lengths: NDArray[np.int64]
    allowed: NDArray[np.float64]
    """By row: the least error that is allowed."""
    error: float
    excess: float
    """The largest ratio of an error to what is allowed there."""

    @property
    def cost(self) -> float:
        widths = [math.log2(2 + 4 * np.abs(field).max() / self.allowed.min()) for field in self.coefficients]
        multipliers = sum(math.ceil(width / (LIMB_BITS + 1)) for width in widths[1:])
        decoder = _OCTAVE_COST * isinstance(self.layout, Octaves)
        return len(self.lengths) * sum(widths) + _MULTIPLIER_COST * multipliers + decoder


def probe_codes(low: int, high: int, centre: float, evenly: int = _SAMPLES) -> Any:
    """Codes in order: `evenly` across the range, and ever closer to its ends, to zero and to `centre`."""
    near = np.append(np.geomspace(1, max(high - low, 1), 512), 0)
    codes = [np.linspace(low, high, evenly), low + near, high - near, near, -near, centre + near, centre - near]
    return np.unique(np.clip(np.rint(np.concatenate(codes)), low, high))


@dataclass(frozen=True)
class Problem:
    function: Function
    low: int
    high: int
    allowed: Function
    """The error that is allowed at each value."""
    centre: float
    """A code near which the function is used. A feature there may be narrower than a segment's samples are apart."""

    @cached_property
    def close_look(self) -> tuple[Any, Any]:
        """Codes, and the function at them."""
        codes = probe_codes(self.low, self.high, self.centre, evenly=0)
        return codes, self.function(codes)


def best_fit(problem: Problem) -> Fit:
    """The cheapest fit within the error that is allowed, or else the closest."""

    def coarsest(family: list[Uniform] | list[Octaves], degree: int) -> Fit:
        fits = (_fit(problem, layout, degree) for layout in family)  # from fine to coarse
        chosen = next(fits)
        while chosen.excess <= 1 and (coarser := next(fits, None)) and coarser.excess <= 1:
            chosen = coarser
        return chosen

    def best(fits: list[Fit]) -> Fit:
        return min(fits, key=lambda fit: (max(float(f"{fit.excess:.2g}"), 1), fit.cost))

    families = [family for family in _families(problem.low, problem.high) if family]
    straight = best([coarsest(family, degree) for family in families for degree in (0, 1)])
    if straight.excess <= 1 and straight.cost < _COSTLY:
        return straight
    return best([straight, *(coarsest(family, degree) for family in families for degree in (2, 3))])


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
            if _rows(reach, bits, both_sides) <= _MOST_ROWS
        ]


def _rows(reach: int, bits: int, both_sides: bool) -> int:
    octaves = (reach >> bits).bit_length() + 1
    return octaves << (bits + both_sides)


def _segments(layout: Uniform | Octaves, low: int) -> tuple[Any, Any, Any]:
    """By row: a segment's first code, the way that it runs, and its length."""
    if isinstance(layout, Uniform):
        rows, first = np.arange(1 << layout.bits), low >> layout.shift
        return (first + (rows - first) % len(rows)) << layout.shift, 1, np.full(len(rows), 1 << layout.shift)
    rows = np.arange(_rows(layout.reach, layout.bits, layout.both_sides))
    exponents, mantissas = np.divmod(rows >> layout.both_sides, 1 << layout.bits)
    lengths = 1 << np.maximum(exponents - 1, 0)
    distances = np.where(exponents > 0, (1 << layout.bits) + mantissas, mantissas) * lengths
    negative = (rows & layout.both_sides) > 0
    starts = np.where(negative, -1 - distances, layout.origin + layout.direction * distances)
    return starts, np.where(negative, -1, layout.direction), lengths


def _fit(problem: Problem, layout: Uniform | Octaves, degree: int) -> Fit:
    starts, directions, lengths = _segments(layout, problem.low)
    ends = np.sort([(problem.low - starts) * directions, (problem.high - starts) * directions], axis=0)
    first, last = np.maximum(ends[0], 0), np.minimum(ends[1], lengths - 1)
    used = first <= last
    last = np.maximum(last, first)

    def exact_at(along: Any) -> Any:
        return problem.function(np.clip(starts + directions * along, problem.low, problem.high)) * used

    nodes = _nodes(first, last, degree)
    coefficients = _through(nodes / lengths, exact_at(nodes), last - first)
    along = np.rint(np.linspace(first, last, max(_ROW_SAMPLES // len(starts), 16) + 1))
    exact = exact_at(along)
    residuals = exact - polyval(along / lengths, coefficients, tensor=False)
    middle = (residuals.min(axis=0) + residuals.max(axis=0)) / 2
    coefficients[0] += middle
    errors, limits = np.abs(residuals - middle), np.where(used, problem.allowed(exact), np.inf)

    codes, values = problem.close_look
    rows = _rows_of(codes, np.where(directions > 0, starts, starts - lengths + 1), used)
    fitted = polyval(np.abs(codes - starts[rows]) / lengths[rows], coefficients[:, rows], tensor=False)
    close_errors = np.abs(values - fitted)
    excess = max((errors / limits).max(), (close_errors / problem.allowed(values)).max())
    return Fit(layout, list(coefficients), lengths, limits.min(axis=0), max(errors.max(), close_errors.max()), excess)


def _rows_of(codes: Any, lowest_codes: Any, used: Any) -> Any:
    """The row that serves each code, given each row's lowest."""
    in_order = np.flatnonzero(used)[np.argsort(lowest_codes[used])]
    return in_order[np.searchsorted(lowest_codes[in_order], codes, side="right") - 1]


def _nodes(first: Any, last: Any, degree: int) -> Any:
    """By row, the whole codes nearest to Chebyshev-Lobatto points. A segment with too few codes has them all."""
    order = np.arange(degree + 1)[:, None]
    shares = ((0.0,), (0.0, 1.0), (0.0, 0.5, 1.0), (0.0, 0.25, 0.75, 1.0))[degree]
    return first + np.maximum(np.rint(np.array(shares)[:, None] * (last - first)), order)


def _through(points: Any, values: Any, highest_degree: Any) -> Any:
    """The coefficients [power, row] of the polynomials through the values, by Newton's divided differences."""
    differences = np.array(values, dtype=float)
    for order in range(1, len(points)):
        rises = differences[order:] - differences[order - 1 : -1]
        differences[order:] = rises / (points[order:] - points[:-order]) * (order <= highest_degree)
    coefficients = np.zeros_like(differences)
    for point, difference in zip(points[::-1], differences[::-1], strict=True):
        coefficients = np.roll(coefficients, 1, axis=0) - point * coefficients
        coefficients[0] += difference
    return coefficients
