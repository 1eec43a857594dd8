"""What a model needs from a log, and what one row of a log gives it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

TRUTH_PREFIX = "true_"
TIME_STEP = "dt"
"""The input that is the time since the step before, in seconds, if the log has times but no such column."""
TIME = "--time"
"""Stands for the time among a model's columns, none of which can have this name."""
FILTER, RESTART = "filter", "restart"
"""The columns that several filters add: whose step a row is, and whether that filter starts afresh with it."""


@dataclass(frozen=True)
class Column:
    """One number a step, from `low` to `high`. An angle may be any finite number."""

    name: str
    low: float
    high: float
    angle: bool = False
    needed_by: frozenset[str] | None = None
    """For an input: None if every step needs it, or else the observations that do."""
    default: float | None = None
    """Stands in for an empty cell or a missing column. With NaN, an observation's column is optional."""
    multiple_of: float | None = None
    quiet: bool = False
    """For an observation: whether a reading out of range is so ordinary that it brings no warning."""
    starts: bool = False
    """For an input: whether a filter starts from it, so that its first step and every restart need it."""


@dataclass(frozen=True)
class FrameColumn:
    """One image a step, of shape (rows, columns) or (rows, columns, 3), with pixels from `low` to `high`."""

    name: str
    shape: tuple[int, ...]
    low: float
    high: float


@dataclass(frozen=True)
class DetectionColumns:
    """Observations that are the fields of detections."""

    name: str
    count: int
    fields: tuple[str, ...]

    def of_slot(self, slot: int) -> list[str]:
        return [f"{self.name}{slot}_{field}" for field in self.fields]


@dataclass(frozen=True)
class LogSchema:
    inputs: tuple[Column, ...]
    observations: tuple[Column, ...]
    states: tuple[Column, ...]
    frames: tuple[FrameColumn, ...] = ()
    detections: tuple[DetectionColumns, ...] = ()
    filters: int = 1
    """If there are several, the inputs include `FILTER` and `RESTART`."""


class Row(NamedTuple):
    step: int
    """Counts from 1."""
    line: int
    """The line of a text log; otherwise the same as `step`."""
    values: Mapping[str, Any]
    """Inputs and observations as floats, frames as arrays. What is absent is left out."""
    truth: Mapping[str, float]
    """By state name, without `true_`. What is absent is left out."""
    label: str | None
    """The step's time if the log is read by time, or else the cell of its first other column, if it has one."""
