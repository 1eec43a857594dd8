"""The compiler's integer operations, on NumPy arrays. A loop's terms lie along a first axis."""

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pfgen.compiler.ir import Op
from pfgen.golden.exact.model.gaussian import gaussian_source
from pfgen.graph.values import count_earlier

Sources = Mapping[tuple[str, Any], Any]

_PLAIN: Mapping[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "invert": operator.invert,
    "either": operator.or_,
    "abs": abs,
    "add_or_subtract": lambda a, b, subtract: a + (b ^ -subtract) + subtract,
    "item": lambda index, *items: np.array(items).take(index),
}


def _bit_length(values: Any) -> Any:
    # A double rounds 2^k − 1 up when k is large, but clearing every bit that has a one above it leaves no such run.
    return np.frexp(values & ~(values >> 1))[1].astype(np.int64)


def _function(op: Op) -> Callable[..., Any]:
    if op.kind in _PLAIN:
        return _PLAIN[op.kind]
    data: Any = op.data[0] if op.data else None
    match op.kind:
        case "constant":
            return lambda: data
        case "left":
            return lambda a: a << data
        case "right":
            return lambda a: a >> data
        case "wrap":
            mask, lowest = (1 << data.width) - 1, data.lowest
            return (lambda a: (a - lowest & mask) + lowest) if lowest else lambda a: a & mask
        case "join":
            return lambda above, below: above << data | below
        case "clip":
            return lambda a: np.minimum(np.maximum(a, op.low), op.high)
        case "at_least":
            return lambda a: (a >= data) + 0
        case "below":
            return lambda a: (a < data) + 0
        case "select":
            return (lambda bit, a, b: a if bit else b) if op.args[0].shared else np.where
        case "look_up":
            return data.take  # type: ignore[no-any-return]
        case "gaussian":
            return gaussian_source(data)
        case "bit_length":
            return _bit_length
        case "mantissa":
            return lambda a, exponent: a >> np.maximum(exponent - 1, 0) & (1 << data) - 1
        case "accumulate":
            return lambda term, first: (term + np.zeros((data, 1), dtype=np.int64)).sum(axis=0)
        case "tally":
            return lambda bins, first: count_earlier(bins + np.zeros((op.data[1], 1), dtype=np.int64), data)
    raise NotImplementedError(op.kind)


def _reader(op: Op) -> Callable[..., Any] | None:
    """For an operation that reads a source: a function of the sources and its arguments."""
    if op.kind == "input":
        return lambda sources: sources[op.data[0]]
    if op.kind == "pixel":
        return lambda sources, address: sources["frame", ""].take(address)
    if op.kind == "first_count":
        shape, rows, columns = op.data
        addresses = np.add.outer(np.array(rows) * shape.columns, columns).ravel()

        def count(sources: Sources, bins: Any) -> Any:
            return np.bincount(sources["first_frame", ""].take(addresses), minlength=shape.bins).take(bins, mode="clip")

        return count
    return None


class Runner:
    """Computes operations, each listed after its arguments unless those are known already."""

    def __init__(self, ops: Iterable[Op]) -> None:
        self._steps = [(op, reader := _reader(op), None if reader else _function(op), op.args) for op in ops]

    def __call__(self, sources: Sources, known: Mapping[Op, Any] | None = None) -> dict[Op, Any]:
        values = dict(known or {})
        value_of = values.__getitem__
        for op, reader, function, args in self._steps:
            if function:
                values[op] = function(*map(value_of, args))
            elif reader:
                values[op] = reader(sources, *map(value_of, args))
        return values
