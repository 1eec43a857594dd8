"""Reads the rows of a text log."""

import math
import re
from collections.abc import Callable, Iterator

from pfgen.errors import PfgenError
from pfgen.logs.column_names import fold
from pfgen.logs.columns import Wanted, check_column_count
from pfgen.logs.lists import is_list, one_of_a_list
from pfgen.logs.numbers import NumberReader
from pfgen.logs.records import Notes, Record, Records, shown
from pfgen.logs.text.dialect import ONE_COLUMN, OpenQuote
from pfgen.logs.text.foreign import foreign_format
from pfgen.logs.text.header import is_comment, split_row, take_header
from pfgen.logs.text.lines import Lines
from pfgen.logs.text.unnamed import take_unnamed_header

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_COLUMNS_SEARCHED = 20
_SUMMARIES = frozenset(["total", "totals", "total:", "grand total", "sum", "average", "mean"])

_BLANK_IS_ABSENT = "read {count} blank line{s} as absent, one step each. Delete any that is not a step."
_BLANK_AT_END = "ignored {count} blank line{s} at the end. Write NaN for an absent reading."
_EMPTY_IS_SKIPPED = "skipped {count} row{s} of empty cells. Write NaN in a cell if the row is a step."
_POINT_IS_DECIMAL = "read points as decimal points, though they could separate thousands here."
_COMMA_IS_DECIMAL = "the header names one column, so its commas were read as decimal commas."


def text_table(lines: Lines, wanted: Wanted, notes: Notes, fraction_read: Callable[[], float | None]) -> Records:
    try:
        rows = _Rows(lines, wanted, notes)
    except PfgenError as error:
        raise foreign_format(lines.start, lines.name) or error from None
    # Columns that are chosen by number, or left to other sources, can seem to be found in any text.
    if (wanted.shared or rows.by_number) and (foreign := foreign_format(lines.start, lines.name)):
        raise foreign
    return Records(rows.names, rows.label_name, rows.records(), fraction_read, "line", rows.header.names)


class _Rows:
    def __init__(self, lines: Lines, wanted: Wanted, notes: Notes) -> None:
        self._lines, self._notes = lines, notes
        unnamed = take_unnamed_header(lines, wanted, notes)
        self.by_number = unnamed is not None
        self.header = header = unnamed or take_header(lines, wanted)
        self._dialect = header.dialect
        layout = wanted.layout(header.names, f"{lines.name}, line {max(lines.number, 1)}", notes)
        self.names, self._positions, self._lists = layout.names, layout.positions, layout.lists
        chosen = [*self._positions.values(), *(column.position for column in self._lists)]
        # A column that is chosen by number may have no name.
        self._width = max([header.width, *(position + 1 for position in (*chosen, *layout.others))])
        self._label = layout.others[0] if layout.others else None
        self.label_name = None if self._label is None else header.names[self._label].strip()
        self._readers = [(name, position, self._reader(position)) for name, position in self._positions.items()]
        self._time_reader = self._reader(layout.others[0]) if wanted.time else None
        self._cells: list[str] = []
        self._last_label = ""
        # With nothing but readings in the log, a row of empty cells is how programs write a step without any.
        self._unlabelled = len(set(chosen)) == self._width
        self._only_readings = self._unlabelled and wanted.readings.issuperset(self.names)

    def records(self) -> Iterator[Record]:
        lines = self._lines
        blanks: list[range] = []
        while (line := lines.take()) is not None:
            number = lines.number
            if not line.strip(" \xa0" if self._dialect.separator == "\t" else None):
                if self._width == 1 and self._only_readings:
                    start = blanks.pop().start if blanks and blanks[-1].stop == number else number
                    blanks.append(range(start, number + 1))
                    continue
                if self._dialect.single_spaced_width != len(line) + 1:
                    continue
            if is_comment(line):
                self._check_comment(line)
                continue
            while blanks:
                run = blanks.pop(0)
                self._notes.add(_BLANK_IS_ABSENT, f"line {run.start}", len(run))
                yield from ((blank, dict.fromkeys(self.names, math.nan), None) for blank in run)
            if record := self._record(number, line):
                yield record
        for run in blanks:
            self._notes.add(_BLANK_AT_END, f"line {run.start}", len(run))

    def _record(self, number: int, line: str) -> Record | None:
        self._cells = cells = self._split(line)
        if not any(map(str.strip, cells)):
            if not self._only_readings:
                if self._unlabelled:
                    self._notes.add(_EMPTY_IS_SKIPPED, f"line {number}")
                return None
            if '"' not in line:
                self._notes.add(_BLANK_IS_ABSENT, f"line {number}")
            cells = [""] * self._width
        if len(cells) != self._width:
            self._check_width(number, cells)
        values = {}
        for name, position, reader in self._readers:
            try:
                values[name] = reader.read(cells[position])
            except ValueError as error:
                raise self._bad_cell(number, position, error) from None
        for column in self._lists:
            try:
                values |= column.read(cells[column.position], self._notes, f"line {number}")
            except ValueError as error:
                raise self._bad_cell(number, column.position, error) from None
        if self._dialect.separator == ONE_COLUMN and "," in cells[0] and '"' not in line:
            self._notes.add(_COMMA_IS_DECIMAL, f"line {number}")
        if self._label is None:
            return number, values, None
        label = cells[self._label].strip()
        if label.lower() in _SUMMARIES and self._last_label[:1].isdigit():
            raise PfgenError(
                f"{self._place(number, self._label)}: {label!r} marks a summary, not a step. Delete the row."
            )
        self._last_label = label
        try:
            return number, values, self._time_reader.exact(label) if self._time_reader else self._label_of(label)
        except ValueError as error:
            raise self._bad_cell(number, self._label, error) from None

    def _bad_cell(self, number: int, position: int, error: ValueError) -> PfgenError:
        cell, name = self._cells[position].strip(), self.header.names[position].strip()
        cause = str(error)
        if fold(cell) == fold(name):
            cause = "repeats the header. Delete the line, or split the log there."
        elif re.match(r"\[|\(.*,", cell) and is_list(cell):
            cause = one_of_a_list(name)
        return PfgenError(f"{self._place(number, position)}: {shown(cell)} {cause}")

    def _label_of(self, cell: str) -> str:
        if "," not in cell or not _DECIMAL_COMMA.fullmatch(cell):
            return cell
        decimal = self._dialect.separator == ";" or any(reader.mark == "," for _, _, reader in self._readers)
        return cell.replace(",", ".") if decimal else cell

    def _split(self, line: str) -> list[str]:
        if '"' not in line:
            return self._dialect.split(line)
        lines, number = self._lines, self._lines.number
        try:
            cells, extra = split_row(self._dialect, line, lines)
            swallowed = [lines.take() or "" for _ in range(extra)]
            if swallowed and self.header.holds_numbers(line) and any(map(self.header.holds_numbers, swallowed)):
                raise OpenQuote
        except OpenQuote:
            raise PfgenError(
                f'{lines.name}, line {number}: a quote (") opens a cell but does not close it. Remove it or close it.'
            ) from None
        return cells

    def _check_width(self, number: int, cells: list[str]) -> None:
        check_column_count(len(cells), f"{self._lines.name}, line {number}")
        if len(cells) < self._width:
            raise PfgenError(
                f"{self._place(number, len(cells))}: the row is too short, with {len(cells)} of the header's "
                f"{self._width} cells. Complete it (NaN is an absent value), or delete it."
            )
        for position in range(self._width, len(cells)):
            cell = cells[position].strip()
            # Digits under no name may be the second half of a number with a decimal comma.
            split_number = self._dialect.separator == "," and cell.isdigit()
            if cell and (split_number or position >= len(self.header.names)):
                raise PfgenError(
                    f"{self._place(number, position)}: {shown(cell)} is beyond the header's {self._width} columns. "
                    "Name the column, or put quotes round any cell that holds a separator or a decimal comma."
                )

    def _check_comment(self, line: str) -> None:
        if self.header.holds_numbers(line):
            raise PfgenError(
                f"{self._place(self._lines.number, 0)}: a line that starts with # may be a comment or a row. "
                "Delete the line, or put quotes round its first cell."
            )

    def _place(self, number: int, position: int) -> str:
        name = "".join(self.header.names[position : position + 1]).strip()
        return f"{self._lines.name}, line {number}, column {position + 1}" + (f" ({shown(name)})" if name else "")

    def _reader(self, position: int) -> NumberReader:
        def nearby() -> Iterator[list[str]]:
            coming = (self._dialect.split_loosely(line) for _, line in self._lines.ahead() if not is_comment(line))
            rows = [self._cells, *coming]
            yield [cell for row in rows for cell in row[position : position + 1]]
            yield [cell for row in rows for at in self._positions.values() for cell in row[at : at + 1]]
            yield [cell for row in rows for cell in row[:_COLUMNS_SEARCHED]]

        def doubt(text: str) -> None:
            self._notes.add(_POINT_IS_DECIMAL, f"line {self._lines.number} ({text})")

        return NumberReader(nearby, self._dialect.separator, doubt)
