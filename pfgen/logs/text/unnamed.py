"""Finds where the rows start when columns are chosen by number, so that a header may or may not be there."""

import re
from itertools import pairwise

from pfgen.logs.column_names import chosen_positions
from pfgen.logs.columns import Wanted
from pfgen.logs.lists import is_list
from pfgen.logs.numbers import is_absent, is_number
from pfgen.logs.records import Notes
from pfgen.logs.schema import TIME
from pfgen.logs.text.dialect import ONE_COLUMN, SPACES, Dialect
from pfgen.logs.text.header import Header, content_lines, header_splits, is_comment
from pfgen.logs.text.lines import Lines

_SEPARATORS = ("\t", ";", "|", ",", SPACES)
"""The first wins a tie."""
_LINES_SAMPLED = 20


def take_unnamed_header(lines: Lines, wanted: Wanted, notes: Notes) -> Header | None:
    """Take the lines above the first row. None, with nothing taken, if a column is needed by name or no row is seen."""
    numbers = {ours: theirs for ours, theirs in wanted.sought.items() if chosen_positions(theirs)}
    covered = {*numbers, *(column for ours in numbers for column in wanted.arrays.get(ours, ()))}
    if not numbers or not covered.issuperset(wanted.required):
        return None
    content = content_lines(lines)
    uncommented = [(index, line) for index, line in content if not is_comment(line)]
    dialect = _dialect([line for _, line in uncommented[-_LINES_SAMPLED:]])
    rows = [(index, [cell.strip() for cell in dialect.split_loosely(line)]) for index, line in uncommented]
    # One of several sources need not have all the columns.
    chosen = list(map(chosen_positions, [numbers[TIME]] if wanted.shared and wanted.time else numbers.values()))
    width = max((len(cells) for _, cells in rows[-_LINES_SAMPLED:]), default=0)
    if any(positions.stop > width for positions in chosen):
        return None
    start, cells = next((row for row in rows if _is_row(row[1], chosen)), (0, []))
    above = [line for index, line in content if index < start]
    literal = set(numbers.values())
    headers = (names for line in above[-1:] for _, names in header_splits(line, lines.name))
    if not cells or any(literal <= set(map(str.strip, names)) for names in headers):
        return None

    if header := _header_with_names(literal, [row for row in rows if row[0] >= start]):
        start, names = header[0] + 1, header[1]
    elif literal <= set(cells) and all(cell.isdigit() for cell in cells if is_number(cell)):
        notes.say(
            f"took line {start + 1} for a header, because it has {', '.join(numbers.values())} as a name. "
            f"If it is a row, choose by position with a #, as in '#{min(literal)}'."
        )
        start, names = start + 1, cells
    else:
        if _counts_from_zero(cells):
            notes.say(f"took line {start + 1} for a row, though it counts from 0. Delete it if it is a header.")
        names = _names_above(above, dialect, cells, lines.name)
    for _ in range(start):
        lines.take()
    return Header.of(names, dialect, wanted.find(names))


def _dialect(sample: list[str]) -> Dialect:
    """The one that makes the largest share of the cells numbers."""

    def share(dialect: Dialect) -> float:
        cells = [cell for line in sample for cell in dialect.split_loosely(line)]
        return sum(is_number(cell) or is_absent(cell) for cell in cells) / max(len(cells), 1)

    dialects = map(Dialect, _SEPARATORS)
    splitting = [each for each in dialects if _splits_most(each, sample)]
    return max(splitting, key=share, default=Dialect(ONE_COLUMN))


def _splits_most(dialect: Dialect, sample: list[str]) -> bool:
    """Lines without digits, such as titles, have no say."""
    split = [len(dialect.split_loosely(line)) > 1 for line in sample if re.search(r"\d", line)]
    return 2 * sum(split) > len(split)


def _is_row(cells: list[str], chosen: list[range]) -> bool:
    """A line that starts with a number or a date is a row even if it is faulty, so that its fault is reported."""
    if cells and (is_number(cells[0]) or re.match(r"\s*\d+[-/:.]\d+[-/:.]\d[-\d/:.,+ TZ]*$", cells[0])):
        return True
    if max(positions.stop for positions in chosen) > len(cells):
        return False
    used = [cells[at] for positions in chosen for at in positions]
    return all(map(is_list, used)) and (any(map(str.strip, used)) or any(map(is_number, cells)))


def _header_with_names(names: set[str], rows: list[tuple[int, list[str]]]) -> tuple[int, list[str]] | None:
    """A line such as `time,1,2`, whose numbers are names: it has a word where the next line has none.

    It must be the first line of its width, so that a faulty row is never taken for it.
    """
    widths: set[int] = set()
    for (index, cells), (_, below) in pairwise(rows):
        pairs = zip(cells, below, strict=False)
        has_word = any(_is_word(top) and under[:1].isdigit() for top, under in pairs)
        if has_word and names <= set(cells) and len(cells) not in widths:
            return index, cells
        widths.add(len(cells))
    return None


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and not (is_number(cell) or is_absent(cell))


def _counts_from_zero(cells: list[str]) -> bool:
    """As the header does that pandas writes for columns without names."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and filled == [str(at) for at in range(len(filled))]


def _names_above(above: list[str], dialect: Dialect, row: list[str], log_name: str) -> list[str]:
    """The last line above the rows that is as wide as they are, or else names that are made up."""
    width = max((at + 1 for at, cell in enumerate(row) if cell), default=0)
    for line in reversed(above):
        for other, names in header_splits(line, log_name):
            if other.separator == dialect.separator and width <= len(names) <= len(row):
                return names
    return [f"column_{at + 1}" for at in range(len(row))]
