"""What every kind of log is turned into before the model's ranges are applied."""

import lzma
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.support.files import explain_os_errors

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
    header: Sequence[str] = ()
    """The log's own names, for all of its columns."""
    time_unit: str | None = None
    """Of the labels, if they are times in a unit that the format fixes."""
    origin: Callable[[str], str] | None = None
    """If several sources are merged: where a column's value in the latest record is from."""


@dataclass
class Topics:
    """The topics that a model uses of a recording. Each record's label is its time."""

    used: dict[str, Records]
    header: Callable[[], Sequence[str]]
    """The columns of all its topics."""
    has_named_time: bool
    """Whether a topic has the field that `--time` names."""
    damage: PfgenError | None = None
    """To raise once all that comes before the damage has been read."""


@dataclass
class Notes:
    """Gathers one warning of each kind about a log, however many rows share it."""

    log_name: str
    _counts: dict[str, int] = field(default_factory=dict)
    _first: dict[str, str] = field(default_factory=dict)
    _remarks: list[str] = field(default_factory=list)

    def add(self, message: str, place: str, count: int = 1) -> None:
        """`message` may hold `{count}`, and `{s}` for a plural's ending."""
        self._counts[message] = self._counts.get(message, 0) + count
        self._first.setdefault(message, place)

    def say(self, remark: str) -> None:
        """A warning about the log as a whole."""
        self._remarks.append(remark)

    def warn(self) -> None:
        remarks, self._remarks = self._remarks, []
        counts, self._counts = self._counts, {}
        for message, count in counts.items():
            text = message.format(count=f"{count:,}", s="s" * (count != 1))
            remarks.append(f"{text} First at {self._first[message]}.")
        for remark in remarks:
            warnings.warn(f"{self.log_name}: {remark}", PfgenWarning, stacklevel=2)


def shown(text: str) -> str:
    """A user's text, quoted and cut to suit a message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")


@contextmanager
def explain_read_errors(name: str) -> Iterator[None]:
    try:
        with explain_os_errors(f"read {name}"):
            yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError) as error:
        raise PfgenError(f"{name} is damaged or cut short: {error}. Copy or save it again.") from error
