"""What a model declares in its class body. A bound may be a number or an expression of parameters."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import users_place
from pfgen.language.arrays import DetectionSet
from pfgen.language.sums import Image
from pfgen.language.value import Real, Value

if TYPE_CHECKING:
    from pfgen.language.model import Model

Seen = TypeVar("Seen")
_parameter_numbers = itertools.count()


class Declaration(Generic[Seen]):
    """In the model's methods, `self.<name>` gives a `Seen`."""

    def __init__(self) -> None:
        self.place = users_place()

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, model: None, owner: type) -> Self: ...
    @overload
    def __get__(self, model: Model, owner: type) -> Seen: ...
    def __get__(self, model: Model | None, owner: type) -> Any:
        return self if model is None else model._look_up(self.name)


class _Ranged(Declaration[Any]):
    """It is seen as a `Value`, or with a `count` as an `ArrayValue`."""

    angle = False

    def __init__(self, low: Real, high: Real, *, resolution: Real | None = None, count: Real | None = None) -> None:
        super().__init__()
        self.low = low
        self.high = high
        self.resolution = resolution
        self.count = count


class _Circular(_Ranged):
    angle = True

    def __init__(self, *, resolution: Real | None = None, count: Real | None = None) -> None:
        super().__init__(-math.pi, math.pi, resolution=resolution, count=count)


class State(_Ranged):
    """A hidden variable that the filter estimates, from `low` to `high` in your own units: `x = pf.State(-64, 64)`.

    It saturates at its range, which flags the step. `resolution` is the coarsest step that will do for it.
    `count` makes an array: `x0`, `x1` and so on.
    """


class Angle(_Circular, State):
    """A state in radians. It wraps, and its mean and spread are circular."""


class Mode(State):
    """A discrete state: 0, 1, and so on up to `count` − 1. `Transition` moves it."""

    def __init__(self, count: Real) -> None:
        super().__init__(0, count - 1, resolution=1)


class Input(_Ranged):
    """A known number that arrives with each step, such as odometry or `dt`. Its arguments are those of `State`."""


class AngleInput(_Circular, Input):
    """An input in radians, which wraps."""


class Observation(_Ranged):
    """A reading, which may be absent in any step. Its arguments are those of `State`.

    Out of range it is absent, with a warning unless `quiet`.
    """

    def __init__(
        self, low: Real, high: Real, *, resolution: Real | None = None, count: Real | None = None, quiet: bool = False
    ) -> None:
        super().__init__(low, high, resolution=resolution, count=count)
        self.quiet = quiet


class AngleObservation(_Circular, Observation):
    """A reading in radians. Its residual wraps."""


class Detections(Declaration[DetectionSet]):
    """Up to `count` readings a step, each from `low` to `high`, in no order, in the columns `<name>0`, `<name>1`, ...

    `Detections.with_fields(count, **fields)` gives each several numbers.
    """

    def __init__(self, count: Real, low: Real, high: Real) -> None:
        super().__init__()
        self.count = count
        self.low = low
        self.high = high
        self.fields: dict[str, Observation] = {}

    @classmethod
    def with_fields(cls, count: Real, /, **fields: Observation) -> Self:
        """Detections of several numbers each. One that lacks any of them is absent.

            seen = pf.Detections.with_fields(8, range=pf.Observation(0, 20), bearing=pf.AngleObservation())

        The columns are `seen0_range` and so on, and a sum reads `z.range`.
        """
        if not fields:
            raise PfgenError("Give these detections their fields, such as range=pf.Observation(0, 20).")
        detections = cls(count, -math.inf, math.inf)
        detections.fields = fields
        return detections


class Frame(Declaration[Image]):
    """An image a step, of `columns` by `rows` pixels: grey, or red, green and blue with `colour`.

    Each channel arrives as a byte that spans `low` to `high`. The core keeps its top `bits`, which also make a
    histogram's bins. In `observe`, `self.<name>.window(...)` reads it.
    """

    def __init__(
        self, columns: Real, rows: Real, low: Real = 0, high: Real = 255, *, colour: bool = False, bits: Real = 8
    ) -> None:
        super().__init__()
        self.columns = columns
        self.rows = rows
        self.low = low
        self.high = high
        self.colour = colour
        self.bits = bits


class Parameter(Value, Declaration[Any]):
    """A number that `--set` changes and `fit` can find: `q = pf.Parameter(10.0)`. Ranges below it may use it.

    With `tunable=(low, high)`, a core's register port can change it as it runs.
    """

    def __init__(self, default: float, *, tunable: tuple[Real, Real] | None = None) -> None:
        Value.__init__(self, algebra.leaf("parameter", next(_parameter_numbers), -math.inf, math.inf))
        Declaration.__init__(self)
        self.default = default
        self.tunable = tunable


class FileParameter(Declaration[Any]):
    """A file that `--set NAME=PATH` names. The methods see what `reader(path)` returned, and ranges its numbers.

    `default` is such a result, or a path from the model's folder. A result lists any other `Path`s that were read as
    its `files`.

        map = pf.FileParameter(pf.OccupancyMap.read, "plan.yaml")
        x = pf.State(map.x_min, map.x_max)
    """

    def __init__(self, reader: Callable[[Path], Any], default: Any = None) -> None:
        super().__init__()
        self._reader = reader
        self._default = default
        self._folder = Path(sys._getframe(1).f_code.co_filename).parent
        self._attributes: dict[str, Value] = {}

    def __getattr__(self, attribute: str) -> Value:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        if attribute not in self._attributes:
            number = next(_parameter_numbers)
            self._attributes[attribute] = Value(algebra.leaf("parameter", number, -math.inf, math.inf))
        return self._attributes[attribute]


class FilterValue(Declaration[Value]):
    """A number of the whole filter, which `update` sets after each step. It saturates.

    `move`, `propose` and `observe` read what was set `delay` steps before, or `start` until then.
    """

    def __init__(
        self, low: Real, high: Real, *, start: Real = 0, delay: Real = 1, resolution: Real | None = None
    ) -> None:
        super().__init__()
        self.low = low
        self.high = high
        self.start = start
        self.delay = delay
        self.resolution = resolution
