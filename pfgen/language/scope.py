"""Resolves a model's declarations, with its parameters, into variables and the values that its methods see."""

import itertools
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pfgen.errors import PfgenError, unknown_name
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.frame_shape import CHANNEL_BITS, FrameShape
from pfgen.graph.node import Node, Source
from pfgen.graph.traced_model import Array, ArrayKind, FilterVariable, Variable
from pfgen.language.arrays import ArrayValue, DetectionSet
from pfgen.language.declarations import (
    Declaration,
    Detections,
    FileParameter,
    FilterValue,
    Frame,
    Input,
    Mode,
    Observation,
    Parameter,
    State,
)
from pfgen.language.file_parameters import FileSetting, read_file_parameter
from pfgen.language.model import Model
from pfgen.language.sums import Image
from pfgen.language.value import Real, Value, node_of
from pfgen.limits import MAX_FRAME_PIXELS, MAX_SUM_TERMS, MAX_VALUE_DELAY, check_limit
from pfgen.logs.schema import TRUTH_PREFIX

_PACKET_AND_LOG_NAMES = frozenset({"step", "flags", "ess", "log_likelihood", "present", "proposals"})
_ONLY_FOR_FILTER_VALUES = frozenset({"update", "log_likelihood"})
"""Members of `Model` whose names a model with no filter value may use as it likes."""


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
    """`contents` stands in for the files of file parameters, if they have been read already."""

    def __init__(
        self, model: type[Model], settings: Mapping[str, object], live: bool, contents: Mapping[str, Any] | None = None
    ) -> None:
        declarations = declarations_of(model)
        defaults = {name: item.default for name, item in declarations.items() if isinstance(item, Parameter)}
        files = {name: item for name, item in declarations.items() if isinstance(item, FileParameter)}
        for name in settings:
            if name not in defaults and name not in files:
                raise unknown_name("parameter", name, [*files, *defaults])
        self.parameters: dict[str, Any] = {
            name: _number(name, settings.get(name, default)) for name, default in defaults.items()
        }
        self.file_settings = {
            name: FileSetting(contents[name]) if contents else read_file_parameter(name, item, settings.get(name))
            for name, item in files.items()
        }
        self.parameters |= {name: str(setting.path) for name, setting in self.file_settings.items() if setting.path}
        self._find_sources(model)
        self._live = live
        self._has_values = any(isinstance(item, FilterValue) for item in declarations.values())
        self.values: dict[str, Any] = {}
        """What the methods see as `self.<name>`."""
        self.variables: dict[str, Value] = {}
        """Each state, input and observation, and each element of an array of them."""
        self.columns: dict[str, tuple[str, ...]] = {}
        """For each thing that `observe` must describe, its log columns."""
        self.tunables: list[Variable] = []
        self.states: list[Variable] = []
        self.inputs: list[Variable] = []
        self.observations: list[Variable] = []
        self.filter_values: list[FilterVariable] = []
        self.arrays: list[Array] = []
        self.quiet: set[str] = set()
        self.frame: FrameShape | None = None
        for name, declaration in declarations.items():
            try:
                self.values[name] = self._declare(name, declaration)
            except PfgenError as error:
                raise PfgenError(f"{declaration.place}: {error}") from None

    @property
    def detection_columns(self) -> set[str]:
        return {column for array in self.arrays if array.kind == "detections" for column in array.columns}

    @property
    def counted(self) -> set[str]:
        """The observations whose `count` is one operation, however many columns they have."""
        return {array.name for array in self.arrays if array.kind == "observation" or array.fields}

    def elements(self, kind: ArrayKind) -> dict[str, tuple[str, ...]]:
        """The names of the elements of each array of this kind."""
        return {array.name: array.columns for array in self.arrays if array.kind == kind}

    def after_step(self) -> dict[str, Any]:
        """What `update` sees: `values`, but with each state's mean."""
        means = {state.name: leaf_of("mean", state) for state in self.states}
        arrays = {
            name: ArrayValue(name, [means.pop(element) for element in elements], may_be_absent=False)
            for name, elements in self.elements("state").items()
        }
        return self.values | {name: Value(mean) for name, mean in means.items()} | arrays

    def hold(self, names: Collection[str]) -> None:
        """Make constants of these filter values."""
        self.values |= {each.name: Value(node_of(each.start)) for each in self.filter_values if each.name in names}

    def _find_sources(self, model: type[Model]) -> None:
        # A subclass may declare a parameter again, and the ranges that it inherits then follow the new one.
        members = [pair for base in model.__mro__ for pair in vars(base).items()]
        self._sources: dict[Source, float] = {
            member.node.source: self.parameters.get(name, member.default)
            for name, member in members
            if isinstance(member, Parameter)
        }
        self._file_sources = {
            value.node.source: (name, attribute)
            for name, member in members
            if isinstance(member, FileParameter) and name in self.file_settings
            for attribute, value in member._attributes.items()
        }

    def _declare(self, name: str, declaration: Declaration[Any]) -> Any:
        if hasattr(Model, name) and (name not in _ONLY_FOR_FILTER_VALUES or self._has_values):
            raise PfgenError(f"The name {name!r} belongs to pf.Model. Choose another.")
        if isinstance(declaration, Parameter):
            return self._parameter(name, declaration)
        if isinstance(declaration, FileParameter):
            return self.file_settings[name].contents
        check_variable_name(name)
        if isinstance(declaration, Frame):
            return self._frame(name, declaration)
        if isinstance(declaration, Detections):
            return self._detections(name, declaration)
        if isinstance(declaration, FilterValue):
            return self._filter_value(name, declaration)
        assert isinstance(declaration, State | Input | Observation)
        if declaration.count is not None:
            return self._array(name, declaration, declaration.count)
        if isinstance(declaration, Observation):
            self.columns[name] = (name,)
        return self._add([name], declaration)[0]

    def _add(self, names: Sequence[str], declaration: State | Input | Observation) -> list[Value]:
        """A variable of each name, as declared."""
        discrete = isinstance(declaration, Mode)
        if discrete:
            self._whole(declaration.high + 1, "The number of modes")
        first = self._variable(
            names[0], declaration.low, declaration.high, declaration.angle, declaration.resolution, discrete
        )
        variables = [replace(first, name=name) for name in names]
        if isinstance(declaration, State):
            self.states += variables
        elif isinstance(declaration, Input):
            self.inputs += variables
        else:
            self.observations += variables
            self.quiet.update(names if declaration.quiet else ())
        op = "state" if isinstance(declaration, State) else "reading"
        for variable in variables:
            if variable.name in self.variables:
                raise PfgenError(f"Two variables are called {variable.name}, one of them in an array. Rename one.")
            self.variables[variable.name] = Value(leaf_of(op, variable))
        return [self.variables[name] for name in names]

    def _array(self, name: str, declaration: State | Input | Observation, stated_count: Real) -> ArrayValue:
        count = self._whole(stated_count, f"The count of {name}")
        check_limit(f"elements in {name}", count, MAX_SUM_TERMS, "Thin them before they reach the filter.")
        columns = tuple(f"{name}{index}" for index in range(count))
        observed = isinstance(declaration, Observation)
        kind: ArrayKind = "observation" if observed else "state" if isinstance(declaration, State) else "input"
        self.arrays.append(Array(name, kind, columns))
        if observed:
            self.columns[name] = columns
        return ArrayValue(name, [value.node for value in self._add(columns, declaration)], may_be_absent=observed)

    def _detections(self, name: str, declaration: Detections) -> DetectionSet:
        count = self._whole(declaration.count, "The number of detections")
        check_limit("detections", count, MAX_SUM_TERMS, "Gate them before they reach the filter.")
        fields, low, high = declaration.fields, declaration.low, declaration.high
        slots: dict[str, list[Node]] = {field: [] for field in fields}
        first = len(self.observations)
        if not fields:
            self.observations += [self._variable(f"{name}{slot}", low, high) for slot in range(count)]
            slots[""] = [leaf_of("reading", slot) for slot in self.observations[first:]]
        for slot, (field, declared) in itertools.product(range(count), fields.items()):
            if not isinstance(declared, Observation) or declared.count is not None:
                raise PfgenError(f"The field {field} must be one pf.Observation or pf.AngleObservation, with no count.")
            slots[field].append(self._add([f"{name}{slot}_{field}"], declared)[0].node)
        self.columns[name] = tuple(slot.name for slot in self.observations[first:])
        self.arrays.append(Array(name, "detections", self.columns[name], tuple(fields)))
        return DetectionSet(name, slots)

    def _filter_value(self, name: str, declaration: FilterValue) -> Value:
        span = self._variable(name, declaration.low, declaration.high, step=declaration.resolution)
        start, delay = self._evaluate(declaration.start), self._whole(declaration.delay, f"The delay of {name}")
        check_limit(f"steps in the delay of {name}", delay, MAX_VALUE_DELAY, "Use a shorter one.")
        if not span.low <= start <= span.high:
            raise PfgenError(
                f"{name} starts at {start:g}, outside its range of {span.low:g} to {span.high:g}. "
                "Give another `start`, or widen the range."
            )
        variable = FilterVariable(name, span.low, span.high, resolution=span.resolution, start=start, delay=delay)
        self.filter_values.append(variable)
        return Value(leaf_of("value", variable))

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
        if isinstance(bound, float):
            return float(bound)
        node = node_of(bound)
        for source in sorted(node.uses & self._file_sources.keys()):
            self._sources[source] = self._number_in_file(*self._file_sources[source])
        if not node.uses <= self._sources.keys():
            raise PfgenError("A declaration can use only numbers, and parameters that are declared in this class.")
        return float(Evaluator([node])(self._sources)[0])

    def _number_in_file(self, name: str, attribute: str) -> float:
        contents = self.file_settings[name].contents
        number = getattr(contents, attribute, None)
        if not isinstance(number, numbers.Real):
            kind = type(contents).__name__
            raise PfgenError(f"{name}.{attribute} must be a number, and this {kind} has none of that name. Correct it.")
        return float(number)

    def _whole(self, count: Real, what: str) -> int:
        value = self._evaluate(count)
        if value < 1 or value % 1:
            raise PfgenError(f"{what} must be a whole number, at least 1, not {value:g}.")
        return int(value)


def leaf_of(op: str, variable: Variable) -> Node:
    return algebra.leaf(op, variable.name, variable.low, variable.high, variable.angle)
