"""Reads a sheet of an xlsx workbook, through openpyxl, as the lines of the CSV file that it would export."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from pfgen.errors import PfgenError
from pfgen.limits import MAX_WORKBOOK_BYTES, check_limit
from pfgen.logs.columns import Wanted
from pfgen.logs.recordings.library import explain_damage, require
from pfgen.logs.records import Notes, Records
from pfgen.logs.text.lines import Lines
from pfgen.logs.text.rows import text_table

_KIND = "spreadsheet"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def workbook_table(path: Path, archive: zipfile.ZipFile, wanted: Wanted, notes: Notes, stack: ExitStack) -> Records:
    """The first sheet that has the model's columns."""
    name = notes.log_name
    unpacked = sum(member.file_size for member in archive.infolist())
    check_limit(f"bytes in {name}, unpacked", unpacked, MAX_WORKBOOK_BYTES, "Save the sheet as CSV.")
    require("openpyxl", "xlsx", f"Reading {name}")
    import openpyxl

    @cache
    def book(*, values: bool) -> Any:
        with explain_damage(name, _KIND), warnings.catch_warnings(action="ignore"):
            file = stack.enter_context(path.open("rb"))
            return stack.enter_context(closing(openpyxl.load_workbook(file, read_only=True, data_only=values)))

    def table(title: str, notes: Notes) -> Records:
        lines = Lines(_lines(book(values=True)[title], lambda: book(values=False)[title], name), name)
        return replace(text_table(lines, wanted, notes, lambda: None), unit="row")

    titles = [sheet.title for sheet in book(values=True).worksheets]
    if not titles:
        raise PfgenError(f"{name} has no sheet of cells. Give a workbook with one row a step.")
    fitting = []
    for title in titles if len(titles) > 1 else ():
        with suppress(PfgenError):
            fitting += [title] if table(title, Notes(name)).names else []
    if len(fitting) > 1:
        notes.say(f"read the sheet {fitting[0]!r} alone, though {fitting[1]!r} has the model's columns too.")
    return table((fitting or titles)[0], notes)


def _rows(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some programs state a sheet's size wrongly, and openpyxl would stop there.
    sheet.reset_dimensions()
    return zip(count(1), sheet.iter_rows())


def _lines(sheet: Any, formulas: Callable[[], Any], log_name: str) -> Iterator[str]:
    from openpyxl.cell.read_only import EmptyCell

    width = 0
    written = None
    with explain_damage(log_name, _KIND):
        for number, row in _rows(sheet):
            values = [cell.value for cell in row]
            # A formula that was never calculated has no value, and must not pass for an absent reading.
            if any(cell.value is None and cell.data_type == "n" and not isinstance(cell, EmptyCell) for cell in row):
                written = written or _rows(formulas())
                cells = next(cells for at, cells in written if at == number)
                values = [cell.value if value is None else value for value, cell in zip(values, cells, strict=True)]
            width = max(width, len(values))
            yield ",".join([*map(_cell, values), *[""] * (width - len(values))])


def _cell(value: Any) -> str:
    if value is None:
        return ""
    text = " ".join(str(int(value) if isinstance(value, bool) else value).splitlines())
    needs_quotes = isinstance(value, str) and any(mark in text for mark in ',;|\t"')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
