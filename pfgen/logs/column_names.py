"""The forms of a column's name: its spellings, an element of an array, and a position."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

_ELEMENT = re.compile(r"(.+?)[_./]?(?:(\d{1,9})|[\[(](\d{1,9}(?:[,;]\d{1,9})*)[\])])")
_POSITIONS = re.compile(r"#?([1-9]\d{0,8})(?:-([1-9]\d{0,8}))?")

Family = list[list[int]]
"""The positions of an array's columns, element by element. An element has several if its name is repeated."""


def fold(name: str) -> str:
    """The spelling that all forms of a name share: ` Beacon X ` gives `beacon_x`."""
    return "_".join(unicodedata.normalize("NFKC", name).strip().strip("'\ufeff\u200b").casefold().split())


def split_element(name: str) -> tuple[str, tuple[int, ...]] | None:
    """The array and index of a name such as `r3`, `r_3`, `r.3`, `r[3]` or `r[0,3]`."""
    match = _ELEMENT.fullmatch(name.strip())
    if not match:
        return None
    return match[1].strip(), tuple(map(int, re.split("[,;]", match[2] or match[3])))


def families(header: Sequence[str]) -> dict[str, Family]:
    """The numbered columns of a header, by their arrays' folded names."""
    found: dict[str, dict[tuple[int, ...], list[int]]] = {}
    for position, cell in enumerate(header):
        if element := split_element(fold(cell)):
            array, index = element
            found.setdefault(array, {}).setdefault(index, []).append(position)
    return {array: [members[index] for index in sorted(members)] for array, members in found.items()}


def has_gap(names: Sequence[str]) -> bool:
    """Whether the numbers of an array's columns are unevenly spaced, as in r0, r1, r3."""
    indices = [element[1] for name in names if (element := split_element(name))]
    numbers = sorted(index[0] for index in indices if len(index) == 1)
    return len({after - before for before, after in pairwise(numbers)}) > 1


def model_arrays(names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The columns of each of a model's arrays, which are `name0`, `name1` and so on."""
    known = set(names)
    arrays = {}
    for array in (name[:-1] for name in names if name.endswith("0") and name[:-1] not in known):
        length = next(index for index in range(len(names) + 1) if f"{array}{index}" not in known)
        arrays[array] = tuple(f"{array}{index}" for index in range(length))
    # z10 is an element of z, not the start of an array z1.
    elements = {column for columns in arrays.values() for column in columns[1:]}
    return {array: columns for array, columns in arrays.items() if columns[0] not in elements}


def chosen_positions(name: str) -> range:
    """The positions, from 0, that `4`, `#4` or `4-7` choose. Any other name chooses none."""
    match = _POSITIONS.fullmatch(name)
    return range(int(match[1]) - 1, int(match[2] or match[1])) if match else range(0)
