"""A traced model: its variables, and its equations as a graph."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pfgen.graph.cell_table import CellTable
from pfgen.graph.frame_shape import FrameShape
from pfgen.graph.node import Node, walk
from pfgen.graph.payloads import Cell


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    angle: bool = False
    resolution: float | None = None
    discrete: bool = False


@dataclass(frozen=True)
class FilterVariable(Variable):
    """A value of the whole filter. What one step makes of it, the particles read `delay` steps later."""

    start: float = 0.0
    delay: int = 1


MOST_SHORT_COLUMNS = 24
"""An array of readings with more columns is long."""

ArrayKind = Literal["state", "input", "observation", "detections"]


@dataclass(frozen=True)
class Array:
    """Variables that were declared in one line."""

    name: str
    kind: ArrayKind
    columns: tuple[str, ...]
    """The variables' names. All the fields of one detection come before those of the next."""
    fields: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return len(self.columns) // max(len(self.fields), 1)

    @property
    def is_plain_detections(self) -> bool:
        return self.kind == "detections" and not self.fields

    def of_field(self, name: str) -> tuple[str, ...]:
        return self.columns[self.fields.index(name) :: len(self.fields)]


@dataclass(frozen=True)
class Sensor:
    """One entry of `observe`. It counts in a step that has any of its columns."""

    columns: tuple[str, ...]
    present: Node
    log_likelihood: Node
    """In nats, without `log_offset`."""
    log_offset: Node
    """The part of the log-likelihood that all particles share."""
    draws: Mapping[str, Node]
    """Each column as the model would draw it; empty for a free-form likelihood, and with `element_draw`."""
    element_draw: Node | None = None
    """An array's element as the model would draw it, in terms of the index. Each element has noise of its own."""


SINGLE_ROWS = 512
STEPS_A_ROW = 32
"""A table by step has a row for each of the first SINGLE_ROWS steps, and then one for every STEPS_A_ROW."""


@dataclass(frozen=True, eq=False)
class CommonCovariance:
    """The covariance of the marginalised states `names` about each particle's own means of them."""

    names: tuple[str, ...]
    rows: NDArray[np.float64]
    """As [row, state, state]. The last row holds for all later steps."""

    def row(self, step: int) -> int:
        """The row for a step, of which the first is 1."""
        before = step - 1
        row = min(before, SINGLE_ROWS + (before - SINGLE_ROWS) // STEPS_A_ROW)
        return min(row, len(self.rows) - 1)

    def between(self, first: str, second: str, step: int) -> float:
        """Zero unless both states are marginalised."""
        if first not in self.names or second not in self.names:
            return 0.0
        return float(self.rows[self.row(step), self.names.index(first), self.names.index(second)])


@dataclass(frozen=True, eq=False)
class System:
    model: type[Any]
    """The user's subclass of `pf.Model`."""
    name: str
    doc: str
    parameters: Mapping[str, Any]
    """Numbers, and for each file parameter that was set, an absolute path as text."""
    live: bool
    """Whether tunable parameters were traced as values that change at run time."""
    tunables: tuple[Variable, ...]
    states: tuple[Variable, ...]
    inputs: tuple[Variable, ...]
    observations: tuple[Variable, ...]
    detection_columns: frozenset[str]
    frame: FrameShape | None
    window: tuple[int, int]
    """The width and height in pixels of the largest window that the model reads from its frame."""
    start: Mapping[str, Node]
    move: Mapping[str, Node]
    proposal: Mapping[str, Node]
    """What the filter draws: `move`, unless the model proposes otherwise."""
    log_ratio: Node
    """log of move's density over the proposal's, in terms of the parent."""
    sensors: tuple[Sensor, ...]
    derived: Mapping[str, Node]
    arrays: tuple[Array, ...] = ()
    quiet: frozenset[str] = frozenset()
    """The observations for which a reading out of range is ordinary."""
    values: tuple[FilterVariable, ...] = ()
    update: Mapping[str, Node] = field(default_factory=dict)
    """Each of `values` after a step."""
    given: frozenset[str] = frozenset()
    """The parameters that were set, and not left at their defaults."""
    contents: Mapping[str, Any] = field(default_factory=dict)
    """For each file parameter, what its reader returned, or its default."""
    files: tuple[Path, ...] = ()
    """Every file that was read for them."""
    file_digests: tuple[str, ...] = ()
    """Of each of those files' contents."""
    common: CommonCovariance | None = None
    """Set if states are marginalised. The equations above are then those of each particle's means of them."""
    before_marginalising: System | None = None

    @property
    def marginalised(self) -> tuple[str, ...]:
        return self.common.names if self.common else ()

    @property
    def as_written(self) -> System:
        """The user's own equations, from which a truth is drawn."""
        return self.before_marginalising or self

    @property
    def presence_names(self) -> tuple[str, ...]:
        """Everything that may be absent."""
        return (*(v.name for v in self.observations), *([self.frame.name] if self.frame else []))

    @cached_property
    def long_arrays(self) -> tuple[Array, ...]:
        """The arrays that come before a packet's last transfer, a column a transfer, in this order."""
        readings = (array for array in self.arrays if array.kind != "state" and not array.is_plain_detections)
        return tuple(array for array in readings if len(array.columns) > MOST_SHORT_COLUMNS)

    @cached_property
    def presence_bits(self) -> tuple[str, ...]:
        """The bits of the input packet's `present`. A long array has one, which says that some element is present."""
        arrays = {column: array.name for array in self.long_arrays for column in array.columns}
        return tuple(dict.fromkeys(arrays.get(name, name) for name in self.presence_names))

    @property
    def start_inputs(self) -> tuple[str, ...]:
        """The inputs that `start` reads."""
        read = frozenset().union(*(node.uses for node in self.start.values()))
        return tuple(variable.name for variable in self.inputs if ("reading", variable.name) in read)

    @cached_property
    def tables(self) -> tuple[CellTable, ...]:
        """The loadable ones, in the order of their names."""
        nodes = walk([*self.filter_roots, *self.update.values()])
        by_name = {table.name: table for n in nodes if n.op == "cell" and (table := n.payload(Cell).table).name}
        return tuple(by_name[name] for name in sorted(by_name))

    @property
    def filter_roots(self) -> list[Node]:
        """All that a filter computes, but for `update`."""
        weighing = [node for s in self.sensors for node in (s.present, s.log_likelihood, s.log_offset)]
        return [*self.start.values(), *self.proposal.values(), self.log_ratio, *weighing, *self.derived.values()]

    @cached_property
    def digest(self) -> str:
        """Covers the contents of files, and not their paths."""
        if self.before_marginalising:
            return _hash(self.before_marginalising.digest, self.marginalised)
        resets = [self.parameters[tunable.name] for tunable in self.tunables]
        return self._digest(resets, [*(table.contents_digest for table in self.tables), *self.file_digests])

    @cached_property
    def blank_digest(self) -> str:
        """Equal for systems that differ only in what a host can write: loadable tables and tunable parameters."""
        if self.before_marginalising:
            return _hash(self.before_marginalising.blank_digest, self.marginalised)
        return self._digest([], [])

    def _digest(self, resets: list[float], contents: list[str]) -> str:
        declared = (self.states, self.inputs, self.observations, self.tunables, self.frame, list(self.derived))
        # Left out when unused, so that a model that version 0.1 could trace keeps its digest.
        optional = (
            [array for array in self.arrays if not array.is_plain_detections],
            [(value, self.update[value.name].key) for value in self.values],
            contents,
        )
        return _hash(declared, resets, [node.key for node in self.filter_roots], *filter(None, optional))


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
