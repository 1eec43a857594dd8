"""Sums in a loop, and those over a frame's pixels. The weight block takes one term a clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph import algebra, payloads
from pfgen.graph.frame_shape import FrameShape
from pfgen.graph.node import Node
from pfgen.language.functions import floor, sqrt, where
from pfgen.language.tables import Table
from pfgen.language.value import Real, Value, node_of
from pfgen.limits import MAX_SUM_TERMS, check_limit


def sum_index(count: int) -> Node:
    check_limit("terms in one sum", count, MAX_SUM_TERMS, "Use a smaller window with a wider spacing.")
    return algebra.leaf("index", count, 0, count - 1)


def total(term: Real, count: int) -> Value:
    node = node_of(term)
    in_another_sum = any(kind == "index" and size != count for kind, size in node.uses)
    if in_another_sum or node.depends_on("total"):
        raise PfgenError(
            "A sum cannot lie inside another sum, or use another's result. "
            "Make them separate sums, or write a short one with Python's sum."
        )
    return Value(algebra.apply("total", node, data=payloads.Total(count)))


@dataclass(frozen=True)
class Pixel:
    """Each pixel of a window in turn. `x` is its column and `y` its row."""

    x: Real
    y: Real
    channels: tuple[Value, ...]

    @property
    def value(self) -> Value:
        """The level of a grey pixel. A colour pixel has `channels`: red, green and blue."""
        if len(self.channels) != 1:
            raise PfgenError("A colour pixel has no single value. Use `red, green, blue = pixel.channels`.")
        return self.channels[0]


def _grid(centre: Real, count: int, spacing: int) -> tuple[Real, list[int]]:
    """The first of `count` pixel positions about a centre, and the distance of each from the first."""
    if not all(isinstance(size, int | np.integer) and size >= 1 for size in (count, spacing)):
        raise PfgenError("A window's columns, rows and spacing must be whole numbers, each at least 1.")
    first = floor(centre - (count - 1) * spacing / 2 + 0.5)
    return first, [spacing * position for position in range(count)]


def _fixed_grid(centre: float, count: int, spacing: int, size: int) -> tuple[int, ...]:
    """The positions about a constant centre that lie in a frame of that size."""
    first, distances = _grid(centre, count, spacing)
    positions = (int(float(first)) + distance for distance in distances)
    return tuple(position for position in positions if 0 <= position < size)


@dataclass(frozen=True)
class Histogram:
    """The share of some pixels that falls in each bin. `share_of` gives that of a bin that varies."""

    share_of: Callable[[Value], Real]


class Window:
    """A grid of pixels about a point."""

    def __init__(self, shape: FrameShape, x: Real, y: Real, columns: int, rows: int, spacing: int) -> None:
        self._shape = shape
        self._count = columns * rows
        left, across = _grid(x, columns, spacing)
        top, down = _grid(y, rows, spacing)
        index = Value(sum_index(self._count))
        self._x = left + Table(np.tile(across, rows))[index]
        self._y = top + Table(np.repeat(down, columns))[index]
        self._address = (algebra.leaf("frame", shape.name, shape.low, shape.high), node_of(self._y), node_of(self._x))

    def sum(self, term: Callable[[Pixel], Real]) -> Value:
        """The sum of `term(pixel)` over the pixels of the window that lie in the frame."""
        shape = self._shape
        nodes = (Node("pixel", self._address, payloads.Pixel(shape, channel)) for channel in range(shape.channels))
        pixel = Pixel(self._x, self._y, tuple(map(Value, nodes)))
        x, y = Value(node_of(self._x)), Value(node_of(self._y))
        inside = (x > -0.5) & (x < shape.columns - 0.5) & (y > -0.5) & (y < shape.rows - 0.5)
        return total(where(inside, term(pixel), 0), self._count)

    def histogram_sum(self, term: Callable[[Value, Value], Real]) -> Value:
        """The sum of `term(bin, share)` over the bins of the window's histogram. An empty bin must give 0."""
        colour, earlier = self._tally()
        # Each pixel adds the rise in its bin's term, so no pass over the bins is needed.
        after, before = term(colour, (earlier + 1) / self._count), term(colour, earlier / self._count)
        return total(after - before, self._count)

    def similarity(self, target: "Histogram | Sequence[float]") -> Value:
        """The Bhattacharyya coefficient, from 0 to 1, between the window's histogram and a target's.

        The target is a `first_histogram`, or a count for each bin.
        """
        colour, earlier = self._tally()
        if isinstance(target, Histogram):
            root_of_target = sqrt(target.share_of(colour))
        elif np.shape(target) == (self._shape.bins,) and min(target) >= 0 and sum(target) > 0:
            root_of_target = Table(np.sqrt(np.array(target) / sum(target)))[colour]
        else:
            raise PfgenError(f"The target must be {self._shape.bins} counts, one a bin, or a frame's first_histogram.")
        # Each pixel adds the rise in the root of its bin's share, so no pass over the bins is needed.
        rises = np.diff(np.sqrt(np.arange(self._count + 1) / self._count))
        return total(root_of_target * Table(rises)[earlier], self._count)

    def _tally(self) -> tuple[Value, Value]:
        """Each pixel's bin, and how many of the pixels before it fell in that bin."""
        self._shape.check_bins()
        colour = Node("pixel_bin", self._address, (self._shape,))
        return Value(colour), Value(Node("tally", (colour,), payloads.Tally(self._shape.bins, self._count)))


class Image:
    """A step's frame. Pixel centres are at whole coordinates, x across and y down, from (0, 0)."""

    def __init__(self, shape: FrameShape) -> None:
        self._shape = shape
        self.largest_window = (0, 0)

    def window(self, x: Real, y: Real, columns: int, rows: int, spacing: int = 1) -> Window:
        """A grid of `columns` by `rows` pixels, `spacing` apart, centred on (`x`, `y`)."""
        window = Window(self._shape, x, y, columns, rows, spacing)
        self.largest_window = max(self.largest_window, (columns * spacing, rows * spacing))
        return window

    def first_histogram(self, x: float, y: float, columns: int, rows: int, spacing: int = 1) -> Histogram:
        """The histogram of a fixed window in the first frame, which the core learns as that frame streams in."""
        shape = self._shape
        shape.check_bins()
        xs, ys = _fixed_grid(x, columns, spacing, shape.columns), _fixed_grid(y, rows, spacing, shape.rows)
        if not xs or not ys:
            raise PfgenError(f"This window lies outside the {shape.columns} by {shape.rows} frame. Move it inside.")
        frame = algebra.leaf("first_frame", shape.name, shape.low, shape.high)

        def share_of(colour: Value) -> Value:
            count = Value(Node("first_count", (frame, colour.node), payloads.FirstCount(shape, ys, xs)))
            return count / (len(xs) * len(ys))

        return Histogram(share_of)
