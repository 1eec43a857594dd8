"""Opens a log of any kind, or several, as one stream of rows."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pfgen.errors import PfgenError
from pfgen.logs.columns import Wanted
from pfgen.logs.records import Notes, Records, explain_read_errors
from pfgen.logs.rules import Rules
from pfgen.logs.schema import LogSchema, Row
from pfgen.logs.sources import Opener
from pfgen.logs.timeline.merge import Timeline
from pfgen.logs.timeline.several import OpenSource, list_sources, streams_of


class Log:
    """An open log. Iterate it once for its rows; its warnings come when they end."""

    def __init__(self, table: Records, schema: LogSchema, notes: list[Notes], paths: tuple[Path, ...]) -> None:
        """`notes` has each source's, and last those of the whole."""
        rules = Rules(table, schema, notes[-1])
        self.name = notes[-1].log_name
        self.label_name = table.label_name
        self.truth_names = rules.truth_names
        """The states that have a `true_` column."""
        self.paths = paths
        """The files that it reads, which no output may replace."""
        self._table, self._notes = table, notes
        self._rows = self._read(rules)

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    @property
    def fraction_read(self) -> float | None:
        """From 0 to 1, or None for a pipe."""
        return self._table.fraction_read()

    def warn(self) -> None:
        """Give the warnings that have not been given yet."""
        for notes in self._notes:
            notes.warn()

    def _read(self, rules: Rules) -> Iterator[Row]:
        with explain_read_errors(self.name):
            yield from rules.rows()
        self.warn()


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

    A list of those is merged by the column `time`, whose unit is "s" (the default), "ms", "us" or "ns". Each of the two
    may list one for each log, with commas between. `columns` maps the model's names to the log's, where they differ.
    """
    wanted = Wanted.of(schema, columns or {})
    sources = list_sources(source, schema, wanted, time, time_unit)
    with ExitStack() as stack:
        opened: list[OpenSource] = []
        paths: list[Path] = []
        for each in sources:
            opener = Opener(schema, each.wanted, each.notes, stack)
            with explain_read_errors(each.notes.log_name):
                opened.append((each, opener.open(each.log)))
            paths += opener.paths
        notes = [each.notes for each in sources]
        table = opened[0][1]
        if len(sources) > 1 or time is not None or not isinstance(table, Records):
            notes.append(Notes(" + ".join(each.log_name for each in notes)))
            table = Timeline(streams_of(opened, schema, wanted), schema, notes[-1]).table()
        elif time_unit is not None:
            raise PfgenError("--time-unit is the unit of the column that --time names. Give --time too.")
        log = Log(table, schema, notes, tuple(paths))
        yield log
    log.warn()
