"""Finds a text log's header among its title lines, and with it the separator."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from pfgen.errors import PfgenError
from pfgen.limits import MAX_LINE_LENGTH, MAX_TITLE_LINES
from pfgen.logs.column_names import fold
from pfgen.logs.columns import Cell, Wanted, check_column_count
from pfgen.logs.lists import is_list
from pfgen.logs.numbers import is_absent, is_number
from pfgen.logs.schema import TIME
from pfgen.logs.text.dialect import ONE_COLUMN, SEPARATORS, SPACES, Dialect, OpenQuote
from pfgen.logs.text.lines import Lines

_COMMENT = re.compile(r"\s*#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|#{2,}\s*[,;\t])", re.IGNORECASE)
# NumPy and MATLAB users write the header itself as a comment.
_COMMENT_MARK = re.compile(r"\s*[#%]+ ?")
_NO_CELLS = re.compile(r"[\s,;|]*")
# PlotJuggler names a matrix's elements `covariance[0,0]`, and does not quote them.
_MATRIX_INDEX = re.compile(r"(?<=\w)\[\d+(?:,\d+)+\]")
_HIDDEN_COMMA = "\ue000"
_LINES_IN_A_CELL = 100


def is_comment(line: str) -> bool:
    """Whether the line starts with a `#` that is not a spreadsheet's error value."""
    return "#" in line and bool(_COMMENT.match(line))


def split_row(dialect: Dialect, line: str, lines: Lines, following: int = 0) -> tuple[list[str], int]:
    """The cells of a row, and how many more lines its quoted cells need, from `lines.peek(following)` on."""
    for extra in range(_LINES_IN_A_CELL):
        with suppress(OpenQuote):
            return dialect.split(line), extra
        if (more := lines.peek(following + extra)) is None or len(line) > MAX_LINE_LENGTH // 10:
            break
        line += f"\n{more}"
    raise OpenQuote


@dataclass(frozen=True)
class Header:
    names: list[str]
    dialect: Dialect
    positions: tuple[int, ...]
    """Of the columns that the model reads."""
    lists: bool = False
    """Whether any of them holds lists."""

    @classmethod
    def of(cls, names: list[str], dialect: Dialect, found: Mapping[str, list[Cell]]) -> "Header":
        cells = [cells[0] for name, cells in found.items() if name != TIME]
        lists = any(cell.element is not None for cell in cells)
        return cls(names, dialect, tuple(cell.position for cell in cells), lists)

    @property
    def width(self) -> int:
        """The cells that a row must have: trailing separators do not count."""
        named = (position for position, name in enumerate(self.names) if name.strip())
        return max((*named, *self.positions), default=-1) + 1

    def fits(self, cells: list[str]) -> bool:
        if len(cells) < self.width or any(cell.strip() for cell in cells[len(self.names) :]):
            return False
        used = (cells[position] for position in set(self.positions))
        return all(is_number(cell) or is_absent(cell) or (self.lists and is_list(cell)) for cell in used)

    def holds_numbers(self, line: str) -> bool:
        """Whether the line, taken alone, would pass for a row."""
        cells = self.dialect.split_loosely(line)
        holds = is_list if self.lists else is_number
        return self.fits(cells) and any(cells[at].strip() and holds(cells[at]) for at in self.positions)


def take_header(lines: Lines, wanted: Wanted) -> Header:
    """Take the lines up to the header: the last line that names the model's columns before a row that fits it.

    Failing that, take the likeliest line, so that matching its names or reading its rows shows what is wrong.
    """
    # A line that names z0 comes before one that merely has a z, which may be a setting.
    unasked = (wanted.sought.keys() & wanted.arrays.keys()) - wanted.renamed
    by_elements = _confirmed_header(lines, wanted.without(*unasked)) if unasked else None
    index, header = by_elements or _confirmed_header(lines, wanted) or _likeliest_header(lines, wanted)
    for _ in range(index + 1):
        lines.take()
    return header


def _confirmed_header(lines: Lines, wanted: Wanted) -> tuple[int, Header] | None:
    plain: list[tuple[int, Header]] = []
    commented: list[tuple[int, Header]] = []
    passed_over: list[tuple[int, Header]] = []
    for index, line in lines.ahead():
        if _NO_CELLS.fullmatch(line):
            continue
        readings = [(index, header) for header in _readings(line, wanted, f"{lines.name}, line {index + 1}")]
        if is_comment(line):
            commented = readings + commented
            continue
        for candidates in (plain, commented):
            if fitting := [(at, fit) for at, header in candidates if (fit := _confirm(header, lines, at, index))]:
                return _only_one(fitting, lines.name)
        # Rows under a header are never titles of a later one, even if the first of them is faulty.
        for at, header in passed_over:
            if header.holds_numbers(line):
                return at, header
        passed_over = [pair for pair in plain if pair[1].dialect.separator != SPACES] or passed_over
        plain, commented = readings, []
    return None


def _only_one(fitting: list[tuple[int, Header]], log_name: str) -> tuple[int, Header]:
    index, header = fitting[0]
    for other_index, other in fitting:
        if (
            other_index != index
            and len(other.positions) >= len(header.positions)
            and other.positions != header.positions
        ):
            raise PfgenError(
                f"{log_name}: line {other_index + 1} and line {index + 1} could each be the header. "
                "Remove the # from the one that is."
            )
    return index, header


def _confirm(header: Header, lines: Lines, header_index: int, row_index: int) -> Header | None:
    """The header, with an index column added if its line leaves one out, provided that the row fits it."""
    top, row = lines.peek(header_index) or "", lines.peek(row_index) or ""
    by_r = top.startswith('"') and re.match(r'"\d+"', row)
    by_pandas = header.dialect.separator == SPACES and top.startswith(" ") and re.match(r"\d+ ", row)
    options = [header]
    if by_r or by_pandas:
        spaced = header.dialect.single_spaced_width
        dialect = replace(header.dialect, single_spaced_width=spaced and spaced + 1)
        indexed = Header(["", *header.names], dialect, tuple(at + 1 for at in header.positions), header.lists)
        options.insert(0 if by_pandas and row.startswith("0 ") else 1, indexed)
    for option in options:
        with suppress(OpenQuote):
            lone_name = option.dialect.separator == SPACES and len(option.names) == 1
            if not lone_name and option.fits(split_row(option.dialect, row, lines, row_index + 1)[0]):
                return option
    return None


def content_lines(lines: Lines) -> list[tuple[int, str]]:
    """The coming lines that have cells, with their indices."""
    return [(index, line) for index, line in lines.ahead() if not _NO_CELLS.fullmatch(line)]


def header_splits(line: str, place: str) -> Iterator[tuple[Dialect, list[str]]]:
    """Each way to split a line into names."""
    hidden = _MATRIX_INDEX.sub(lambda index: index[0].replace(",", _HIDDEN_COMMA), line)
    for dialect, names in _splits(hidden, place):
        yield dialect, [name.replace(_HIDDEN_COMMA, ",") for name in names]


def _splits(line: str, place: str) -> Iterator[tuple[Dialect, list[str]]]:
    mark = _COMMENT_MARK.match(line)
    for text in (line[mark.end() :], line) if mark else (line,):
        unquoted = re.sub('"[^"]*"', "", text)
        for separator in SEPARATORS:
            if separator in unquoted:
                check_column_count(unquoted.count(separator) + 1, place)
                yield Dialect(separator), Dialect(separator).split_loosely(text)
        if re.search("[,;]", unquoted):
            continue
        words = Dialect(SPACES).split_loosely(text)
        check_column_count(len(words), place)
        # A lone name may have an unnamed index column beside it.
        if len(words) > 1 or text.startswith((" ", '"')):
            yield Dialect(SPACES, 0 if re.search(r"  |\t", text) else len(words)), words
        if not re.search(r"[\t|]", unquoted):
            yield Dialect(ONE_COLUMN), Dialect(ONE_COLUMN).split_loosely(text)


def _readings(line: str, wanted: Wanted, place: str) -> list[Header]:
    """Each way to read the line as a header with the model's columns, the best first."""
    folded = fold(line)
    if not any(fold(name).partition("[")[0] in folded for name in wanted.sought.values()):
        return []
    headers = []
    for dialect, names in header_splits(line, place):
        if wanted.satisfied_by(found := wanted.find(names)):
            headers.append(Header.of(names, dialect, found))
    return sorted(headers, key=lambda header: -len(header.positions))


def _likeliest_header(lines: Lines, wanted: Wanted) -> tuple[int, Header]:
    content = content_lines(lines)
    if not content:
        raise PfgenError(f"{lines.name} is empty. A log needs a header line, then one row a step.")
    above_rows = _line_above_rows(content)
    for index, line in content:
        for header in _readings(line, wanted, f"{lines.name}, line {index + 1}"):
            # A sentence may mention a column, but a line that lists it between separators is meant as a header.
            is_listed = header.dialect.separator != SPACES and not is_comment(line)
            if is_listed or (index, line) == (above_rows or content[0]):
                return index, header
    index, line = above_rows or content[0]
    splits = list(header_splits(line, f"{lines.name}, line {index + 1}"))
    if not splits or (not above_rows and (_is_numeric(line) or len(content) > MAX_TITLE_LINES)):
        raise _no_header(lines.name, wanted, max((len(names) for _, names in splits), default=1))
    dialect, names = max(splits, key=lambda split: (split[0].separator not in (SPACES, ONE_COLUMN), len(split[1])))
    return index, Header(names, dialect, ())


def _no_header(log_name: str, wanted: Wanted, width: int) -> PfgenError:
    names = [name for name in wanted.required if name != TIME] or list(wanted.sought)[:1]
    numbers = range(max(width - len(names), 0) + 1, width + len(names) + 1)
    options = ["--time 1"] * bool(wanted.time) + [f"--column {n}={at}" for n, at in zip(names, numbers, strict=False)]
    return PfgenError(
        f"{log_name} has no header in its first {MAX_TITLE_LINES:,} lines. Start it with a line that names the columns "
        f"({', '.join(names)}), or choose among its {width:,} by number, as in {' '.join(options)}."
    )


def _is_numeric(line: str) -> bool:
    """Whether numbers make up at least a third of the line's words."""
    words = re.findall(r'[^\s,;|"]+', line[:1000])
    return 3 * sum(map(is_number, words)) >= len(words) > 0


def _line_above_rows(content: list[tuple[int, str]]) -> tuple[int, str] | None:
    """The last line of words above the longest run of lines of numbers."""
    best, best_run, above, run = None, 0, None, 0
    for index, line in content:
        if not is_comment(line) and _is_numeric(line):
            run += 1
            if run >= best_run and above:
                best, best_run = above, run
        elif not (is_comment(line) and above and not is_comment(above[1])):
            above, run = (index, line), 0
    return best
