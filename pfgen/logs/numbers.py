"""Reads the numbers in a column of text, and never guesses what `1,234` means without evidence."""

import math
import re
from collections.abc import Callable, Iterable
from itertools import chain

_ABSENT = frozenset(["", "na", "n/a", "#n/a", "<na>", "null", "none", "nan", "-nan", "nan(ind)", "-nan(ind)"])
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf", **dict.fromkeys("\xa0\u202f\u2009’", "'")})
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[+-]?(?:\d+([.,])\d*|([.,])\d+)(?:[ed][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_UNMARKED = re.compile(r"[+-]?(?:\d+(?:[ed][+-]?\d+)?|inf|infinity)")
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def _tidy(cell: str) -> str:
    return cell.strip().translate(_PLAIN_SIGNS).lower()


def is_absent(cell: str) -> bool:
    return _tidy(cell) in _ABSENT


def is_number(cell: str) -> bool:
    """Whether the cell is a number in some locale."""
    text = _tidy(cell)
    return any(form.fullmatch(text) for form in (_DECIMAL, _UNMARKED, _GROUPED))


def _proven_mark(text: str) -> str | None:
    """The decimal mark that this number must have been written with."""
    if _EITHER.fullmatch(text):
        return None
    if decimal := _DECIMAL.fullmatch(text):
        return decimal[1] or decimal[2]
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or _OTHER_MARK.get(grouped[1])
    return None


def _looks_grouped(cells: list[str]) -> bool:
    """Whether there are numbers like both 1.120 and 963, which no format with three decimals writes together."""
    padded = any(_EITHER.fullmatch(cell) and cell.endswith("0") for cell in cells)
    return padded and any(re.fullmatch(r"[+-]?[1-9]\d{1,2}", cell) for cell in cells)


class NumberReader:
    """Reads one column, which keeps to one decimal mark. `read` raises ValueError with the cause and the remedy.

    `nearby` gives groups of cells that may settle a doubt: the column's own, then others. `separator` is the file's.
    `doubt` is called if a point is taken as decimal only for want of evidence.
    """

    def __init__(
        self,
        nearby: Callable[[], Iterable[Iterable[str]]],
        separator: str = ",",
        doubt: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.mark: str | None = None
        self._grouped = False
        self._nearby, self._separator, self._doubt = nearby, separator, doubt

    def read(self, cell: str) -> float:
        if not cell:
            return math.nan
        if "_" not in cell:
            try:
                if self.mark == "." or "." not in cell:
                    return float(cell.replace(",", ".") if self.mark == "," else cell)
            except ValueError:
                pass
        return float(self._respell(_tidy(cell)))

    def exact(self, cell: str) -> str:
        """A number with all its digits, spelt as Python would. Any other text is left as it is."""
        if cell.isdigit() or (self.mark == "." and cell.replace(".", "", 1).isdigit()) or not is_number(cell):
            return cell
        return self._respell(_tidy(cell))

    def _respell(self, text: str) -> str:
        if text in _ABSENT:
            return "nan"
        if not is_number(text):
            raise ValueError("is not a number. Correct it, or leave the cell empty if the value is absent.")
        mark = self._settle(text) if _EITHER.fullmatch(text) else _proven_mark(text)
        if mark and self.mark and mark != self.mark:
            raise ValueError(
                f"has a decimal {_MARK_NAMES[mark]}, but the column's other numbers have a decimal "
                f"{_MARK_NAMES[self.mark]}. Use one or the other."
            )
        self.mark = mark or self.mark
        separator = _OTHER_MARK[self.mark or "."]
        self._grouped |= separator in text
        return re.sub(f"['{separator}]", "", text).replace(",", ".").replace("d", "e")

    def _settle(self, text: str) -> str:
        """The decimal mark of a column that holds `text`, whose own mark may be decimal or may separate thousands."""
        own = text[-4]
        if self.mark == own or (self.mark and self._grouped):
            return self.mark
        if mark := self._mark_from_evidence(text):
            return mark
        raise ValueError(
            f"may mean {text.replace(own, '')} or {text.replace(own, '.')}. "
            "Save the log with decimal points and without thousands separators."
        )

    def _mark_from_evidence(self, text: str) -> str | None:
        own = text[-4]
        groups = ([_tidy(cell) for cell in group] for group in self._nearby())
        column = next(groups)
        for cells in chain([column], groups):
            proofs = {cell: mark for cell in cells if (mark := _proven_mark(cell))}
            marks = set(proofs.values()) | set(self.mark or "")
            if marks == {own}:
                return own
            if marks == {_OTHER_MARK[own]} and any(own in cell for cell in proofs):
                return _OTHER_MARK[own]
            # Beside commas that separate cells, a point is decimal unless its own column says otherwise.
            if marks or (own == "." and self._separator == ","):
                return None if marks else own
        if self._separator != "," and _looks_grouped(column):
            return None
        if self._separator == ";" and own == ".":
            self._doubt(text)
        return own if own == "." or self._separator == ";" else None
