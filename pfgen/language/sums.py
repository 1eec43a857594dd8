"""Sums over a set of detections or a window of pixels. The weight block takes one term a clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.frame_shape import FrameShape
from pfgen.graph.node import Node
from pfgen.language.functions import floor, sqrt, where
from pfgen.language.tables import Table
from pfgen.language.value import Condition, Real, Value, node_of
from pfgen.limits import MAX_SUM_TERMS, check_limit


def _index(count: int) -> Node:
    check_limit("terms in one sum", count, MAX_SUM_TERMS, "Use a smaller window with a wider spacing.")
    return algebra.leaf("index", count, 0, count - 1)


def _total(term: Real, count: int) -> Value:
    node = node_of(term)
    if node.depends_on("total") or any(kind == "index" and size != count for kind, size in node.uses):
        raise PfgenError("A sum cannot lie inside another sum, or use another's result. Make them separate sums.")
    return Value(algebra.apply("total", node, data=(count,)))


class DetectionSet:
    """A step's detections, in no order."""

    def __init__(self, slots: Sequence[Node]) -> None:
        self._slots = slots
        self._present = [algebra.leaf("present", slot.data[0], 0, 1) for slot in slots]

    @property
    def count(self) -> Value:
        return Value(algebra.linear((1.0, present) for present in self._present))

    def sum(self, term: Callable[[Value], Real]) -> Value:
        """The sum of `term(detection)` over the detections that are present."""
        index = _index(len(self._slots))
        detection = Value(Node("item", (index, *self._slots)))
        present = Condition(Node("item", (index, *self._present)))
        return _total(where(present, term(detection), 0), len(self._slots))


@dataclass(frozen=True)
class Pixel:
    """Each pixel of a window in turn. `x` is its column and `y` its row."""

    x: Real
    y: Real
    channels: tuple[Value, ...]

    @property
    def value(self) -> Value:
        if len(self.channels) != 1:
            raise PfgenError("A colour pixel has no single value. Use `red, green, blue = pixel.channels`.")
        return self.channels[0]


def _grid(centre: Real, count: int, spacing: int) -> tuple[Real, list[int]]:
    """The first of `count` pixel positions about a centre, and the distance of each from the first."""
    if not all(isinstance(size, int | np.integer) and size >= 1 for size in (count, spacing)):
        raise PfgenError("A window's columns, rows and spacing must be whole numbers, each at least 1.")
    return floor(centre - (count - 1) * spacing / 2 + 0.5), [spacing * position for position in range(count)]


@dataclass(frozen=True)
class Histogram:
    """The share of some pixels that falls in each bin. `share_of` gives that of a bin that varies."""

    share_of: Callable[[Value], Real]


class Window:
    """A grid of pixels about a point."""

    def __init__(self, shape: FrameShape, x: Real, y: Real, columns: int, rows: int, spacing: int) -> None:
        self._shape = shape
        self._count = columns * rows
        (left, across), (top, down) = _grid(x, columns, spacing), _grid(y, rows, spacing)
        index = Value(_index(self._count))
        self._x = left + Table(np.tile(across, rows))[index]
        self._y = top + Table(np.repeat(down, columns))[index]
        self._address = (algebra.leaf("frame", shape.name, shape.low, shape.high), node_of(self._y), node_of(self._x))

    def sum(self, term: Callable[[Pixel], Real]) -> Value:
        """The sum of `term(pixel)` over the pixels of the window that lie in the frame."""
        shape = self._shape
        channels = tuple(Value(Node("pixel", self._address, (shape, channel))) for channel in range(shape.channels))
        x, y = Value(node_of(self._x)), Value(node_of(self._y))
        inside = (x > -0.5) & (x < shape.columns - 0.5) & (y > -0.5) & (y < shape.rows - 0.5)
        return _total(where(inside, term(Pixel(self._x, self._y, channels)), 0), self._count)

    def histogram_sum(self, term: Callable[[Value, Value], Real]) -> Value:
        """The sum of `term(bin, share)` over the bins of the window's histogram. An empty bin must give 0."""
        colour, earlier = self._tally()
        return _total(term(colour, (earlier + 1) / self._count) - term(colour, earlier / self._count), self._count)

    def similarity(self, target: "Histogram | Sequence[float]") -> Value:
        """The Bhattacharyya coefficient, from 0 to 1, between the window's histogram and a target's."""
        colour, earlier = self._tally()
        if isinstance(target, Histogram):
            root_of_target = sqrt(target.share_of(colour))
        elif np.shape(target) == (self._shape.bins,) and min(target) >= 0 and sum(target) > 0:
            root_of_target = Table(np.sqrt(np.array(target) / sum(target)))[colour]
        else:
            raise PfgenError(f"The target must be {self._shape.bins} counts, one a bin, or a frame's first_histogram.")
        # Each pixel adds the rise in the root of its bin's share, so no pass over the bins is needed.
        rises = np.diff(np.sqrt(np.arange(self._count + 1) / self._count))
        return _total(root_of_target * Table(rises)[earlier], self._count)

    def _tally(self) -> tuple[Value, Value]:
        self._shape.check_bins()
        colour = Node("pixel_bin", self._address, (self._shape,))
        return Value(colour), Value(Node("tally", (colour,), (self._shape.bins, self._count)))


class Image:
    """A step's frame. Pixel centres are at whole coordinates, x across and y down, from (0, 0)."""

    def __init__(self, shape: FrameShape) -> None:
        self._shape = shape
        self.largest_window = (0, 0)

    def window(self, x: Real, y: Real, columns: int, rows: int, spacing: int = 1) -> Window:
        window = Window(self._shape, x, y, columns, rows, spacing)
        self.largest_window = max(self.largest_window, (columns * spacing, rows * spacing))
        return window

    def first_histogram(self, x: float, y: float, columns: int, rows: int, spacing: int = 1) -> Histogram:
        """The histogram of a fixed window in the first frame, which the core learns as that frame streams in."""
        shape = self._shape
        shape.check_bins()
        (left, across), (top, down) = _grid(x, columns, spacing), _grid(y, rows, spacing)
        xs = tuple(column for step in across if 0 <= (column := int(float(left)) + step) < shape.columns)
        ys = tuple(row for step in down if 0 <= (row := int(float(top)) + step) < shape.rows)
        if not xs or not ys:
            raise PfgenError(f"This window lies outside the {shape.columns} by {shape.rows} frame. Move it inside.")
        frame = algebra.leaf("first_frame", shape.name, shape.low, shape.high)
        return Histogram(
            lambda colour: Value(Node("first_count", (frame, colour.node), (shape, ys, xs))) / (len(xs) * len(ys))
        )
