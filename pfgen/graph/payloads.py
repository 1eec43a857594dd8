"""What a node holds beside its arguments. Node keys, and so design hashes, follow the order of the fields."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfgen.graph.cell_table import CellTable
from pfgen.graph.frame_shape import FrameShape


class Constant(NamedTuple):
    value: float


class Leaf(NamedTuple):
    """A value from outside the graph. A noise's name is its number, an index's its count, and a phase's its rate."""

    name: Any
    low: float
    high: float
    angle: bool = False


class Linear(NamedTuple):
    coefficients: tuple[float, ...]
    offset: float


class Power(NamedTuple):
    exponent: float


class StudentTail(NamedTuple):
    dof: float


class Score(NamedTuple):
    """A residual in units of its noise. Beyond `limit` its size no longer matters, so hardware may clip it."""

    limit: float


class Quantile(NamedTuple):
    distribution: str
    """Its name in `scipy.stats`."""


class Curve(NamedTuple):
    """A continuous function with no formula of its own, and bounds on its values."""

    function: Callable[[Any], Any]
    low: float
    high: float


class Entries(NamedTuple):
    values: NDArray[np.float64]


class Cell(NamedTuple):
    table: CellTable


class Count(NamedTuple):
    """How many elements of this array are present."""

    array: str


class Total(NamedTuple):
    terms: int


class Tally(NamedTuple):
    bins: int
    terms: int


class Pixel(NamedTuple):
    shape: FrameShape
    channel: int = 0


class FirstCount(NamedTuple):
    """The pixels of the first frame that are counted."""

    shape: FrameShape
    rows: tuple[int, ...]
    columns: tuple[int, ...]
