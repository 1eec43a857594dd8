"""The graph that tracing a model leaves: real-valued nodes, equal when their structure is."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph.cell_table import CellTable
from pfgen.graph.payloads import Cell, Constant, Leaf, Total
from pfgen.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_NODES, check_limit

Source = tuple[str, Any]
"""A leaf's operation and name, such as ("state", "x")."""

Payload = TypeVar("Payload", bound=tuple[Any, ...])

_PER_PARTICLE = frozenset({"state", "normal", "uniform", "coin", "index", "total", "frame", "first_frame"})
NOISES = frozenset({"normal", "uniform", "coin"})


class Node:
    """One operation. `data` is its payload, from payloads.py: a leaf's name and range, coefficients, a table.

    `uses` names the leaves beneath it, and `place` the user's line that made it.
    """

    __slots__ = ("args", "data", "depth", "key", "op", "place", "uses")

    def __init__(self, op: str, args: tuple[Node, ...] = (), data: tuple[Any, ...] = ()) -> None:
        self.op = op
        self.args = args
        self.data = data
        self.key: bytes = hashlib.blake2b(
            b"|".join([op.encode(), *(arg.key for arg in args), *map(_fingerprint, data)]), digest_size=12
        ).digest()
        self.depth: int = 1 + max((arg.depth for arg in args), default=0)
        self.uses: frozenset[Source] = _sources(self)
        self.place: str = users_place() or (args[0].place if args else "the model")
        _charge(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)

    def payload(self, kind: type[Payload]) -> Payload:
        """`data`, as the type that the caller expects of this operator."""
        if isinstance(self.data, kind):
            return self.data
        if type(self.data) is not tuple:
            raise TypeError(f"A {self.op} node holds a {type(self.data).__name__}, not a {kind.__name__}.")
        return kind(*self.data)

    @property
    def value(self) -> float:
        """A constant's value."""
        return self.payload(Constant).value

    @property
    def name(self) -> Any:
        """A leaf's name."""
        return self.payload(Leaf).name

    @property
    def source(self) -> Source:
        return self.op, self.name

    def depends_on(self, *kinds: str) -> bool:
        return any(kind in kinds for kind, _ in self.uses)

    @property
    def per_particle(self) -> bool:
        """False for what all particles share in a step."""
        return self.depends_on(*_PER_PARTICLE)


def _fingerprint(item: object) -> bytes:
    if isinstance(item, np.ndarray):
        return repr(item.shape).encode() + item.tobytes()
    return repr(item).encode()


def _sources(node: Node) -> frozenset[Source]:
    if not node.args:
        return frozenset() if node.op == "constant" else frozenset({node.source})
    uses = frozenset().union(*(arg.uses for arg in node.args))
    if node.op == "total":
        inner = frozenset((kind, name) for kind, name in uses if kind != "index")
        return inner | {("total", node.payload(Total).terms)}
    if node.op == "cell" and (loadable := node.payload(Cell).table.name):
        return uses | {("table", loadable)}
    return uses


def walk(roots: Iterable[Node], stop: Iterable[Node] = ()) -> list[Node]:
    """Every node beneath the roots, each after its arguments. Nodes in `stop` count as leaves."""
    leaves = set(stop)
    ordered: dict[Node, None] = {}
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, expanded = pending.pop()
        if expanded or node in leaves:
            ordered[node] = None
        elif node not in ordered:
            pending.append((node, True))
            pending.extend((arg, False) for arg in reversed(node.args))
    return list(ordered)


def users_place() -> str:
    """The line of the model that is running, as `file.py:12`; empty if pfgen itself is at work."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("pfgen.language", "pfgen.graph", "numpy")):
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "") if frame else "pfgen."
    if not frame or (module.startswith("pfgen.") and not module.startswith("pfgen.models.")):
        return _stand_in_place.get()
    return f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}"


_stand_in_place: ContextVar[str] = ContextVar("place", default="")


@contextmanager
def on_behalf_of(place: str) -> Iterator[None]:
    """Nodes that pfgen makes belong to this line, as a density does to the line that gave its distribution."""
    token = _stand_in_place.set(place)
    try:
        yield
    finally:
        _stand_in_place.reset(token)


@dataclass
class _Trace:
    cost: int = 0
    noises: int = 0
    loadable: dict[str, CellTable] = field(default_factory=dict)


_trace: ContextVar[_Trace | None] = ContextVar("trace", default=None)


@contextmanager
def tracing() -> Iterator[None]:
    """Number noise sources from zero, and hold the graph to its limits."""
    token = _trace.set(_Trace())
    try:
        yield
    finally:
        _trace.reset(token)


def new_noise_number() -> int:
    trace = _trace.get() or _Trace()
    trace.noises += 1
    return trace.noises


def claim_name(table: CellTable) -> None:
    """Nodes cannot tell apart two loadable tables of one name, so they must be the same."""
    trace = _trace.get()
    first = trace.loadable.setdefault(table.name, table) if trace and table.name else table
    if first is not table and (repr(first), first.contents_digest) != (repr(table), table.contents_digest):
        raise PfgenError(f"Two different tables are loadable as {table.name!r}. Rename one.")


def _charge(node: Node) -> None:
    trace = _trace.get()
    if trace is not None:
        trace.cost += 1 + len(node.args) // 16
        remedy = "Simplify the model, or put the function in a pf.Table."
        check_limit("operations in the model", trace.cost, MAX_EXPRESSION_NODES, remedy)
        check_limit("operations nested in one expression", node.depth, MAX_EXPRESSION_DEPTH, remedy)
