"""Reads a column whose cells each hold a list, such as the ranges of a scan."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.logs.numbers import is_absent, is_number
from pfgen.logs.records import Notes

# As Python, NumPy, MATLAB and ROS 2 print a list: (1, 2), [1 2], {1; 2} or array('f', [1, 2]).
_BRACKETED = re.compile(r"(?:array\((?:'\w', *)?)?[\[({](.*?)[\])}](?:, *dtype=\w+)?\)?", re.DOTALL)

_PART_USED = "used only part of the list in {count} cell{s}. To use it all, map it to an array of its length."
_NO_ELEMENT = "read {count} cell{s} as absent, because the list is too short for the chosen element."
_NOT_A_LIST = "read {count} single number{s} as a whole list. An array in several columns is mapped as in z=3-6."


def _items(text: str) -> list[str]:
    bracketed = _BRACKETED.fullmatch(text.strip())
    inside = bracketed[1] if bracketed else text
    separator = next((mark for mark in ";," if mark in inside), None)
    return [item.strip() for item in inside.strip().removesuffix(",").split(separator)] if inside.strip() else []


def is_list(text: str) -> bool:
    return all(is_number(item) or is_absent(item) for item in _items(text))


def one_of_a_list(column: str) -> str:
    """The cause and remedy, where a list stands in place of a number."""
    return f"is a list. Map it to an array of the model's, or choose one element, as in {column}[0]."


def _numbers(cell: Any) -> list[float]:
    try:
        if isinstance(cell, str):
            return [math.nan if is_absent(item) else _number(item) for item in _items(cell)]
        numbers: list[float] = np.asarray(cell, float).ravel().tolist()
    except (ValueError, TypeError):
        raise ValueError("is not a list of numbers. Write it whole, as in [1.5, nan, 2].") from None
    return numbers


def _number(item: str) -> float:
    if not is_number(item):
        raise ValueError
    return float(item.replace("−", "-").replace(",", "."))


def _is_lone_number(cell: Any) -> bool:
    return not _BRACKETED.fullmatch(cell.strip()) if isinstance(cell, str) else np.ndim(cell) == 0


@dataclass(frozen=True)
class ListColumn:
    position: int
    name: str
    elements: dict[str, int]
    """The model's columns, and the index of each in the list."""
    fills_array: bool
    """Whether they are an array of the model's, which should take the whole list."""

    def read(self, cell: Any, notes: Notes, row: str) -> dict[str, float]:
        """The model's values, with NaN past the list's end. Raises ValueError with the cause and the remedy."""
        numbers = _numbers(cell)
        values = {name: numbers[at] if at < len(numbers) else math.nan for name, at in self.elements.items()}
        present = sum(not math.isnan(number) for number in numbers)
        place = f"{row}, column {self.name!r}"
        if not self.fills_array:
            if present and max(self.elements.values()) >= len(numbers):
                notes.add(_NO_ELEMENT, f"{place} (its length is {len(numbers):,})")
        elif present > sum(not math.isnan(value) for value in values.values()):
            notes.add(_PART_USED, f"{place} ({len(values):,} of {len(numbers):,})")
        elif present == len(numbers) == 1 < len(values) and _is_lone_number(cell):
            notes.add(_NOT_A_LIST, place)
        return values
