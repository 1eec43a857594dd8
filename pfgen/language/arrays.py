"""Arrays of variables, and sets of detections: what `self.<name>` gives for each, and sums over them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from operator import and_
from typing import Any, overload

import numpy as np

from pfgen.errors import PfgenError, unknown_name
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node
from pfgen.graph.payloads import Count
from pfgen.language.functions import where
from pfgen.language.sums import sum_index, total
from pfgen.language.value import Condition, Real, Value, node_of

_looping: ContextVar[bool] = ContextVar("looping", default=False)


@contextmanager
def loops(allowed: bool) -> Iterator[None]:
    """Only the weight block has a loop, and only one. Any other sum over an array is written out term by term."""
    token = _looping.set(allowed)
    try:
        yield
    finally:
        _looping.reset(token)


def presence(column: str) -> Condition:
    return Condition(algebra.leaf("present", column, 0, 1))


def _pick(index: Real, items: Sequence[Node]) -> Node:
    """The item at an index that is a constant, follows from a sum's index, or varies in any other way."""
    node, size = node_of(index), len(items)
    if node.op == "constant":
        if node.value not in range(-size, size):
            raise PfgenError(f"This array has the elements 0 to {size - 1}, and no element {node.value:g}.")
        return items[int(node.value)]
    if len(node.uses) == 1 and node.depends_on("index"):
        ((_, terms),) = node.uses
        places = np.ravel(Evaluator([node])({})[0])
        wrong = places[(places % 1 != 0) | (places < -size) | (places >= size)]
        if wrong.size:
            raise PfgenError(
                f"This array has the elements 0 to {size - 1}, but in this sum the index reaches {wrong[0]:g}. "
                "Keep it within the array, as with pf.minimum."
            )
        return Node("item", (sum_index(terms), *(items[int(place)] for place in places)))
    return _by_halves(Value(node), items, 0)


def _by_halves(index: Value, items: Sequence[Node], first: int) -> Node:
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    lower, upper = _by_halves(index, items[:half], first), _by_halves(index, items[half:], first + half)
    return algebra.where((index > first + half - 0.5).node, upper, lower)


def _sum(term: Callable[[Value], Real], count: int) -> Value:
    """`term` takes the index."""
    if not _looping.get():
        terms = [node_of(term(Value(algebra.constant(index)))) for index in range(count)]
        return Value(algebra.linear((1.0, each) for each in terms))
    with loops(allowed=False):
        return total(term(Value(sum_index(count))), count)


class ArrayValue:
    """The elements of an array of states, inputs or observations."""

    def __init__(self, name: str, elements: Sequence[Node], *, may_be_absent: bool) -> None:
        self._name = name
        self._elements = elements
        self._present = [presence(element.name).node for element in elements] if may_be_absent else []

    def __len__(self) -> int:
        return len(self._elements)

    def __iter__(self) -> Iterator[Value]:
        return map(Value, self._elements)

    @overload
    def __getitem__(self, index: Real) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> list[Value]: ...
    def __getitem__(self, index: "Real | slice") -> "Value | list[Value]":
        if isinstance(index, slice):
            return [Value(element) for element in self._elements[index]]
        return Value(_pick(index, self._elements), algebra.is_angle(self._elements[0]))

    def _refuse_arithmetic(self, *_: object) -> Any:
        raise PfgenError(
            f"self.{self._name} is an array, so arithmetic needs one element of it. Write self.{self._name}[i], "
            f"[... for element in self.{self._name}] or self.{self._name}.sum(lambda i, element: ...)."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse_arithmetic
    __pow__ = __neg__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse_arithmetic

    @property
    def count(self) -> Value:
        """How many elements are present."""
        if not self._present:
            return Value(algebra.constant(len(self)))
        return Value(Node("count", tuple(self._present), Count(self._name)))

    def sum(self, term: Callable[[Value, Value], Real]) -> Value:
        """The sum of `term(index, element)` over the elements that are present."""

        def if_present(index: Value) -> Real:
            value = term(index, self[index])
            return where(Condition(_pick(index, self._present)), value, 0) if self._present else value

        return _sum(if_present, len(self))


class Detection:
    """One detection, with an attribute for each of its fields."""

    def __init__(self, fields: Mapping[str, Value]) -> None:
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Value:
        if name.startswith("_"):
            raise AttributeError(name)
        raise unknown_name("field", name, vars(self))


class DetectionSet:
    """A step's detections, in no order. `slots` has each field's readings; a plain detection's one field is ""."""

    def __init__(self, name: str, slots: Mapping[str, Sequence[Node]]) -> None:
        self._name = name
        self._slots = slots
        self._present = [[presence(slot.name).node for slot in field] for field in slots.values()]

    @property
    def count(self) -> Value:
        """How many are present, with all of their fields."""
        whole = [reduce(and_, map(Condition, fields)).node for fields in zip(*self._present, strict=True)]
        if "" in self._slots:
            return Value(algebra.linear((1.0, present) for present in whole))
        return Value(Node("count", tuple(whole), Count(self._name)))

    def sum(self, term: Callable[[Any], Real]) -> Value:
        """The sum of `term(detection)` over the detections that are present."""

        def if_present(index: Value) -> Real:
            fields = {
                field: Value(_pick(index, slots), algebra.is_angle(slots[0])) for field, slots in self._slots.items()
            }
            present = reduce(and_, (Condition(_pick(index, field)) for field in self._present))
            return where(present, term(fields[""] if "" in fields else Detection(fields)), 0)

        return _sum(if_present, len(self._present[0]))
