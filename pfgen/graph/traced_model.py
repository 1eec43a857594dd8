"""A traced model: its variables, and its equations as a graph."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.graph.frame_shape import FrameShape
from pfgen.graph.node import Node


@dataclass(frozen=True)
class Variable:
    name: str
    low: float
    high: float
    angle: bool = False
    resolution: float | None = None
    discrete: bool = False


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
    """Each column as the model would draw it; empty for a free-form likelihood."""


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
    parameters: Mapping[str, float]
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
        """Everything that may be absent, in the order of the input packet's `present` bits."""
        return (*(v.name for v in self.observations), *([self.frame.name] if self.frame else []))

    @property
    def filter_roots(self) -> list[Node]:
        """All that a filter computes."""
        weighing = [node for s in self.sensors for node in (s.present, s.log_likelihood, s.log_offset)]
        return [*self.start.values(), *self.proposal.values(), self.log_ratio, *weighing, *self.derived.values()]

    @cached_property
    def digest(self) -> str:
        if self.before_marginalising:
            return hashlib.sha256(repr((self.before_marginalising.digest, self.marginalised)).encode()).hexdigest()
        declared = (self.states, self.inputs, self.observations, self.tunables, self.frame, list(self.derived))
        resets = [self.parameters[tunable.name] for tunable in self.tunables]
        return hashlib.sha256(repr((declared, resets, [node.key for node in self.filter_roots])).encode()).hexdigest()
