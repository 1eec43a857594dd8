"""Splits a line of a log into cells."""

import functools
import re
from dataclasses import dataclass

SPACES = " "
ONE_COLUMN = ""
SEPARATORS = (",", ";", "\t", "|")


class OpenQuote(ValueError):
    """A quoted cell does not end where a cell ends. It may go on in the next line."""


@functools.cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Matches a quoted or a bare cell, and the separator after it. Unlike `csv`, it allows spaces round the quotes."""
    padding = "" if separator.startswith(SPACES) else " *+"
    ends = re.escape(separator)
    return re.compile(rf'{padding}(?:"((?:[^"]|"")*+)"{padding}|(?!")([^{ends}]*+))([{ends}]|\Z)')


def _split(line: str, separator: str, *, merge: bool = False) -> list[str]:
    pattern = _cell_pattern(separator)
    cells: list[str] = []
    position = 0
    while match := pattern.match(line, position):
        quoted, bare, end = match.groups()
        if quoted is not None:
            cells.append(quoted.replace('""', '"'))
        elif bare or not merge:
            cells.append(bare)
        if not end:
            return cells
        position = match.end()
    raise OpenQuote


@dataclass(frozen=True)
class Dialect:
    separator: str
    single_spaced_width: int = 0
    """If the header has single spaces, its cells. A row that has as many when each space counts has empty cells."""

    def split(self, line: str) -> list[str]:
        separator = self.separator
        if separator == ONE_COLUMN:
            line = line.strip().rstrip(",;")
            return _split(line, "\n") if '"' in line else [line]
        if separator != SPACES:
            return _split(line, separator) if '"' in line else line.split(separator)
        cells = _split(line, " \t", merge=True) if '"' in line else [c for c in line.replace("\t", " ").split(" ") if c]
        if len(cells) < self.single_spaced_width and len(spaced := _split(line, " ")) == self.single_spaced_width:
            return spaced
        return cells

    def split_loosely(self, line: str) -> list[str]:
        """The cells of one line alone, even if a quote is left open."""
        try:
            return self.split(line)
        except OpenQuote:
            return self.split(line.replace('"', ""))
