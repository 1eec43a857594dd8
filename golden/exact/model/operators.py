"""The compiler's integer operations, on NumPy arrays. A loop's terms lie along a first axis."""

import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Bits, Contents, Limit
from pfgen.golden.exact.model.gaussian import gaussian_source
from pfgen.graph.payloads import Cell, FirstCount, Tally, Total
from pfgen.graph.values import count_earlier

Sources = Mapping[tuple[str, Any], Any]
Function = Callable[..., Any]


def _with_bits(function: Function) -> Callable[[Op], Function]:
    return lambda op: partial(function, op.payload(Bits).bits)


def _with_limit(function: Function) -> Callable[[Op], Function]:
    return lambda op: partial(function, op.payload(Limit).value)


def _wrap(op: Op) -> Function:
    mask, lowest = op.high - op.low, op.low
    return (lambda a: ((a - lowest) & mask) + lowest) if lowest else lambda a: a & mask


def _bit_length(values: Any) -> Any:
    # A double rounds 2^k − 1 up when k is large, but clearing every bit that has a one above it leaves no such run.
    return np.frexp(values & ~(values >> 1))[1].astype(np.int64)


def _mantissa(bits: int, a: Any, exponent: Any) -> Any:
    return (a >> np.maximum(exponent - 1, 0)) & (2**bits - 1)


def _accumulate(op: Op) -> Function:
    terms = op.payload(Total).terms
    return lambda term: term[:terms].sum(axis=0) if op.args[0].by_term else term * terms


def _item(op: Op) -> Function:
    """The index runs through the items in order, so they only need laying along the axis of terms."""
    if op.by_particle:
        return lambda index, *items: np.array(np.broadcast_arrays(*items))
    return lambda index, *items: np.array(items)[:, None]


def _cell(op: Op) -> Function:
    table = op.payload(Cell).table
    own = table.codes.astype(np.int64)
    return lambda sources, address: sources.get(("table", table.name), own).take(address, mode="clip")


def _tally(op: Op) -> Function:
    bin_count, terms = op.payload(Tally)
    return lambda bins, first: count_earlier(bins + np.zeros((terms, 1), dtype=np.int64), bin_count)


def _first_count(op: Op) -> Function:
    shape, rows, columns = op.payload(FirstCount)
    addresses = np.add.outer(np.array(rows) * shape.columns, columns).ravel()

    def count(sources: Sources, bins: Any) -> Any:
        return np.bincount(sources["first_frame", ""].take(addresses), minlength=shape.bins).take(bins, mode="clip")

    return count


FUNCTIONS: Mapping[str, Callable[[Op], Function]] = {
    "constant": lambda op: lambda: op.low,
    "add": lambda op: operator.add,
    "subtract": lambda op: operator.sub,
    "add_or_subtract": lambda op: lambda a, b, subtract: a + (b ^ -subtract) + subtract,
    "multiply": lambda op: operator.mul,
    "times_digit": lambda op: lambda a, digit: a * (digit - 2) - (digit < 2),
    "invert": lambda op: operator.invert,
    "either": lambda op: operator.or_,
    "abs": lambda op: abs,
    "left": _with_bits(lambda bits, a: a << bits),
    "right": _with_bits(lambda bits, a: a >> bits),
    "join": _with_bits(lambda bits, above, below: (above << bits) | below),
    "mantissa": _with_bits(_mantissa),
    "wrap": _wrap,
    "bit_length": lambda op: _bit_length,
    "clip": lambda op: lambda a: np.minimum(np.maximum(a, op.low), op.high),
    "at_least": _with_limit(lambda limit, a: (a >= limit) + 0),
    "below": _with_limit(lambda limit, a: (a < limit) + 0),
    "select": lambda op: (lambda bit, a, b: a if bit else b) if op.args[0].shared else np.where,
    "item": _item,
    "copy": lambda op: lambda a: a,
    "look_up": lambda op: op.payload(Contents).entries.take,
    "gaussian": lambda op: gaussian_source(op.payload(Contents).entries),
    "accumulate": _accumulate,
    "tally": _tally,
}
"""For each kind of operation, what makes the function of its arguments."""

READERS: Mapping[str, Callable[[Op], Function]] = {
    "input": lambda op: operator.itemgetter(op.source),
    "pixel": lambda op: lambda sources, address: sources["frame", ""].take(address),
    "first_count": _first_count,
    "cell": _cell,
}
"""The same for the kinds that read a source. Their functions take the sources first."""


class Runner:
    """Computes operations, each listed after its arguments unless those are known already.

    If only some are `wanted`, each other result is dropped after its last use, which keeps large ones in the cache.
    """

    def __init__(self, ops: Iterable[Op], wanted: Collection[Op] | None = None) -> None:
        makers, ops = {**FUNCTIONS, **READERS}, list(ops)
        last_readers = {} if wanted is None else {arg: op for op in ops for arg in op.args if arg not in wanted}
        self._steps = [
            (op, op.kind in READERS, makers[op.kind](op), op.args, {a for a in op.args if last_readers.get(a) is op})
            for op in ops
        ]

    def __call__(self, sources: Sources, known: Mapping[Op, Any] | None = None) -> dict[Op, Any]:
        values = dict(known or {})
        value_of = values.__getitem__
        for op, reads, function, args, spent in self._steps:
            values[op] = function(sources, *map(value_of, args)) if reads else function(*map(value_of, args))
            for arg in spent:
                del values[arg]
        return values
