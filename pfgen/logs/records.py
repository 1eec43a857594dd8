"""What every kind of log is turned into before the model's ranges are applied."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pfgen.errors import PfgenWarning

Record = tuple[int, dict[str, Any], str | None]
"""A row's line, its numbers and frames by the model's names (NaN if absent), and its label."""


@dataclass
class Records:
    names: tuple[str, ...]
    """The model's names for the columns that the log has."""
    label_name: str | None
    records: Iterator[Record]
    fraction_read: Callable[[], float | None]
    unit: str = "row"
    """What a record's number counts."""


@dataclass
class Notes:
    """Gathers one warning of each kind about a log, however many rows share it."""

    log_name: str
    _counts: dict[str, int] = field(default_factory=dict)
    _first: dict[str, str] = field(default_factory=dict)

    def add(self, message: str, place: str, count: int = 1) -> None:
        """`message` may hold `{count}`, and `{s}` for a plural's ending."""
        self._counts[message] = self._counts.get(message, 0) + count
        self._first.setdefault(message, place)

    def warn(self) -> None:
        counts, self._counts = self._counts, {}
        for message, count in counts.items():
            text = message.format(count=f"{count:,}", s="s" * (count != 1))
            warnings.warn(f"{self.log_name}: {text} First at {self._first[message]}.", PfgenWarning, stacklevel=2)


def shown(text: str) -> str:
    """A user's text, quoted and cut to suit a message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")
