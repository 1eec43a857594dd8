"""Opens a log of any kind as a stream of rows."""

import lzma
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pfgen.errors import PfgenError
from pfgen.logs.columns import Wanted
from pfgen.logs.records import Notes, Records
from pfgen.logs.rules import Rules
from pfgen.logs.schema import LogSchema, Row
from pfgen.logs.sources import Opener, source_name
from pfgen.support.files import explain_os_errors


class Log:
    """An open log. Iterate it once for its rows; its warnings come when they end."""

    def __init__(self, table: Records, schema: LogSchema, notes: Notes, paths: tuple[Path, ...]) -> None:
        rules = Rules(table, schema, notes)
        self.name = notes.log_name
        self.label_name = table.label_name
        self.truth_names = rules.truth_names
        """The states that have a `true_` column."""
        self.paths = paths
        """The files that it reads, which no output may replace."""
        self._table = table
        self._rows = self._read(rules, notes)

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    @property
    def fraction_read(self) -> float | None:
        """From 0 to 1, or None for a pipe."""
        return self._table.fraction_read()

    def _read(self, rules: Rules, notes: Notes) -> Iterator[Row]:
        with _explain_read_errors(self.name):
            yield from rules.rows()
        notes.warn()


@contextmanager
def open_log(
    source: object,
    schema: LogSchema,
    columns: Mapping[str, str] | None = None,
    *,
    time: str | None = None,
    time_unit: str | None = None,
) -> Iterator[Log]:
    """Open a path, "-" for standard input, an open file, a dict of arrays, a list of dicts or a pandas frame.

    `columns` maps the model's names to the log's, where they differ.
    """
    name = source_name(source)
    notes = Notes(name)
    with ExitStack() as stack:
        opener = Opener(schema, Wanted.of(schema, columns or {}), name, notes, stack)
        with _explain_read_errors(name):
            table = opener.open(source)
        yield Log(table, schema, notes, tuple(opener.paths))
    notes.warn()


@contextmanager
def _explain_read_errors(name: str) -> Iterator[None]:
    try:
        with explain_os_errors(f"read {name}"):
            yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError) as error:
        raise PfgenError(f"{name} is damaged or cut short: {error}. Copy or save it again.") from error
