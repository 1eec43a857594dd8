"""Resolves a model's declarations, with its parameters, into variables and the values that its methods see."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from pfgen.errors import PfgenError, unknown_name
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.frame_shape import CHANNEL_BITS, FrameShape
from pfgen.graph.node import Node, Source
from pfgen.graph.traced_model import Variable
from pfgen.language.declarations import Declaration, Detections, Frame, Input, Mode, Observation, Parameter, State
from pfgen.language.model import Model
from pfgen.language.sums import DetectionSet, Image
from pfgen.language.value import Real, Value, node_of
from pfgen.limits import MAX_FRAME_PIXELS, MAX_SUM_TERMS, check_limit
from pfgen.logs.schema import TRUTH_PREFIX

_PACKET_AND_LOG_NAMES = frozenset({"step", "flags", "ess", "log_likelihood", "present", "proposals"})


def check_variable_name(name: object) -> None:
    if not isinstance(name, str) or not name.isidentifier():
        raise PfgenError(f"{name!r} cannot name a column. Use letters, digits and underscores.")
    if name in _PACKET_AND_LOG_NAMES or name.startswith(TRUTH_PREFIX):
        raise PfgenError(f"pfgen uses the name {name!r} for a column or field of its own. Choose another.")


def declarations_of(model: type[Model]) -> dict[str, Declaration[Any]]:
    members = {name: member for base in reversed(model.__mro__) for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if isinstance(member, Declaration)}


def _number(name: str, value: object) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise PfgenError(f"The parameter {name} must be a finite number, not {value!r}.")
    return number


class Scope:
    def __init__(self, model: type[Model], settings: Mapping[str, object], live: bool) -> None:
        declarations = declarations_of(model)
        defaults = {name: item.default for name, item in declarations.items() if isinstance(item, Parameter)}
        for name in settings:
            if name not in defaults:
                raise unknown_name("parameter", name, defaults)
        self.parameters = {name: _number(name, value) for name, value in {**defaults, **settings}.items()}
        # A subclass may declare a parameter again, and the ranges that it inherits then follow the new one.
        self._sources: dict[Source, float] = {
            ("parameter", member.node.name): self.parameters.get(name, member.default)
            for base in model.__mro__
            for name, member in vars(base).items()
            if isinstance(member, Parameter)
        }
        self._live = live
        self.values: dict[str, Any] = {}
        self.columns: dict[str, tuple[str, ...]] = {}
        """For each thing that `observe` must describe, its log columns."""
        self.tunables: list[Variable] = []
        self.states: list[Variable] = []
        self.inputs: list[Variable] = []
        self.observations: list[Variable] = []
        self.detection_columns: set[str] = set()
        self.frame: FrameShape | None = None
        for name, declaration in declarations.items():
            try:
                self.values[name] = self._declare(name, declaration)
            except PfgenError as error:
                raise PfgenError(f"{declaration.place}: {error}") from None

    def _declare(self, name: str, declaration: Declaration[Any]) -> Any:
        if hasattr(Model, name):
            raise PfgenError(f"The name {name!r} belongs to pf.Model. Choose another.")
        if isinstance(declaration, Parameter):
            return self._parameter(name, declaration)
        check_variable_name(name)
        if isinstance(declaration, Frame):
            return self._frame(name, declaration)
        if isinstance(declaration, Detections):
            count = self._whole(declaration.count, "The number of detections")
            check_limit("detections", count, MAX_SUM_TERMS, "Gate them before they reach the filter.")
            slots = [self._variable(f"{name}{slot}", declaration.low, declaration.high) for slot in range(count)]
            self.observations += slots
            self.columns[name] = tuple(slot.name for slot in slots)
            self.detection_columns.update(self.columns[name])
            return DetectionSet([leaf_of("reading", slot) for slot in slots])
        assert isinstance(declaration, State | Input | Observation)
        discrete = isinstance(declaration, Mode)
        if discrete:
            self._whole(declaration.high + 1, "The number of modes")
        variable = self._variable(
            name, declaration.low, declaration.high, declaration.angle, declaration.resolution, discrete
        )
        if isinstance(declaration, State):
            self.states.append(variable)
            return Value(leaf_of("state", variable))
        if isinstance(declaration, Observation):
            self.observations.append(variable)
            self.columns[name] = (name,)
        else:
            self.inputs.append(variable)
        return Value(leaf_of("reading", variable))

    def _parameter(self, name: str, declaration: Parameter) -> Real:
        value = self.parameters[name]
        if declaration.tunable is None or not self._live:
            is_whole = isinstance(declaration.default, numbers.Integral) and value % 1 == 0
            return int(value) if is_whole else value
        variable = self._variable(name, *declaration.tunable)
        if not variable.low <= value <= variable.high:
            raise PfgenError(
                f"{name} is {value:g}, outside its tunable range of {variable.low:g} to {variable.high:g}. "
                "Change the value or widen the range."
            )
        self.tunables.append(variable)
        return Value(leaf_of("tunable", variable))

    def _frame(self, name: str, declaration: Frame) -> Image:
        if self.frame:
            raise PfgenError("A model takes one frame a step. Put the images side by side in one frame.")
        span = self._variable(name, declaration.low, declaration.high)
        rows, columns = (self._whole(size, "A frame's size") for size in (declaration.rows, declaration.columns))
        check_limit("pixels in the frame", rows * columns, MAX_FRAME_PIXELS, "Crop or shrink the frames.")
        bits = self._whole(declaration.bits, "A frame's bits")
        if bits > CHANNEL_BITS:
            raise PfgenError(f"A frame keeps at most {CHANNEL_BITS} bits of each channel, not {bits}.")
        self.frame = FrameShape(name, rows, columns, 3 if declaration.colour else 1, span.low, span.high, bits)
        self.columns[name] = (name,)
        return Image(self.frame)

    def _variable(
        self, name: str, low: Real, high: Real, angle: bool = False, step: "Real | None" = None, discrete: bool = False
    ) -> Variable:
        resolution = None if step is None else self._evaluate(step)
        variable = Variable(name, self._evaluate(low), self._evaluate(high), angle, resolution, discrete)
        if not variable.low < variable.high or not math.isfinite(variable.high - variable.low):
            raise PfgenError(
                f"The range of {name} is {variable.low:g} to {variable.high:g}. Give two finite ends, the lower first."
            )
        if resolution is not None and not 0 < resolution <= variable.high - variable.low:
            raise PfgenError(f"The resolution of {name} is {resolution:g}. It must be positive and within the range.")
        return variable

    def _evaluate(self, bound: Real) -> float:
        return float(bound if isinstance(bound, float) else Evaluator([node_of(bound)])(self._sources)[0])

    def _whole(self, count: Real, what: str) -> int:
        value = self._evaluate(count)
        if value < 1 or value % 1:
            raise PfgenError(f"{what} must be a whole number, at least 1, not {value:g}.")
        return int(value)


def leaf_of(op: str, variable: Variable) -> Node:
    return algebra.leaf(op, variable.name, variable.low, variable.high, variable.angle)
