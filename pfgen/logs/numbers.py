"""Reads the numbers in a column of text, and never guesses what `1,234` means without evidence."""

import math
import re
from collections.abc import Callable, Iterable

_ABSENT = frozenset(["", "na", "n/a", "#n/a", "<na>", "null", "none", "nan", "-nan", "nan(ind)", "-nan(ind)"])
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "∞": "inf", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[+-]?(?:\d+([.,])\d*|([.,])\d+)(?:[ed][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_UNMARKED = re.compile(r"[+-]?(?:\d+(?:[ed][+-]?\d+)?|inf|infinity)")
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}


def _tidy(cell: str) -> str:
    return cell.translate(_PLAIN_SIGNS).strip().lower()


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


class NumberReader:
    """Reads one column, which keeps to one decimal mark. `read` raises ValueError with the cause and the remedy.

    `nearby` gives groups of cells that may settle a doubt, the most telling group first. `usual_mark` is the one that
    goes with the file's separator. `doubt` is called if a point is taken as decimal only for want of evidence.
    """

    def __init__(
        self,
        nearby: Callable[[], Iterable[Iterable[str]]] = tuple,
        usual_mark: str = ".",
        doubt: Callable[[str], None] | None = None,
    ) -> None:
        self.mark: str | None = None
        self._grouped = False
        self._nearby = nearby
        self._usual_mark = usual_mark
        self._doubt = doubt

    def read(self, cell: str) -> float:
        if not cell:
            return math.nan
        if "_" not in cell:
            try:
                if self.mark == "." or "." not in cell:
                    return float(cell.replace(",", ".") if self.mark == "," else cell)
            except ValueError:
                pass
        return self._read_unusual(_tidy(cell))

    def _read_unusual(self, text: str) -> float:
        if text in _ABSENT:
            return math.nan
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
        return float(re.sub(f"[ '{separator}]", "", text).replace(",", ".").replace("d", "e"))

    def _settle(self, text: str) -> str:
        """The decimal mark of a column that holds `text`, whose own mark may be decimal or may separate thousands."""
        own = text[-4]
        if self.mark == own or (self.mark and self._grouped):
            return self.mark
        marks = {self.mark} if self.mark else set()
        for group in self._nearby():
            proofs = [(cell, mark) for cell in map(_tidy, group) if (mark := _proven_mark(cell))]
            marks |= {mark for _, mark in proofs}
            if marks == {own}:
                return own
            if marks == {_OTHER_MARK[own]} and any(own in cell for cell, _ in proofs):
                return _OTHER_MARK[own]
            if marks and proofs:
                break
        if own == self._usual_mark == "." and not self.mark and marks != {","}:
            return own
        if not marks and own == self._usual_mark:
            return own
        if not marks and own == "." and self._doubt:
            self._doubt(text)
            return own
        raise ValueError(
            f"may mean {text.replace(own, '')} or {text.replace(own, '.')}. "
            "Save the log with decimal points and without thousands separators."
        )
