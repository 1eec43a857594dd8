"""Matches a log's column names to the model's."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pfgen.errors import PfgenError, unknown_name
from pfgen.limits import MAX_COLUMNS, check_limit
from pfgen.logs.column_names import chosen_positions, families, fold, has_gap, model_arrays, split_element
from pfgen.logs.lists import ListColumn
from pfgen.logs.missing import explain_missing
from pfgen.logs.records import Notes, shown
from pfgen.logs.schema import TIME, TIME_STEP, TRUTH_PREFIX, LogSchema

_NOT_A_LABEL = re.compile(rf"|#|step|unnamed:_\d+|{TRUTH_PREFIX}.*")
_INDEXED = re.compile(r"(.+)\[(\d{1,9})\](.*)")


def check_column_count(count: int, place: str) -> None:
    check_limit(f"columns in {place}", count, MAX_COLUMNS, "A log has one row a step: is this one transposed?")


class Cell(NamedTuple):
    position: int
    """Counts from 0."""
    element: int | None = None
    """The index of the value, if the cell holds a list."""


@dataclass(frozen=True)
class Layout:
    positions: dict[str, int]
    """Where each of the model's columns is, counting from 0, but for those in lists."""
    lists: tuple[ListColumn, ...]
    others: tuple[int, ...]
    """The columns that could label a row. If a time is wanted, that is the only one."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.positions, *(name for column in self.lists for name in column.elements))


@dataclass(frozen=True)
class Wanted:
    """The columns to look for."""

    sought: dict[str, str]
    """The model's name for each column or whole array, and the log's. `TIME` stands for the time."""
    renamed: frozenset[str]
    required: tuple[str, ...]
    readings: frozenset[str]
    """The columns that may be empty in a step."""
    arrays: dict[str, tuple[str, ...]]
    """The columns of each of the model's arrays."""
    shared: bool = False
    """Whether other sources may have some of the columns, or all."""

    @classmethod
    def of(cls, schema: LogSchema, renames: Mapping[str, str | int]) -> "Wanted":
        numbers = (*schema.inputs, *schema.observations)
        frames = [frame.name for frame in schema.frames]
        names = [column.name for column in numbers] + frames + [TRUTH_PREFIX + state.name for state in schema.states]
        arrays = model_arrays(names)
        for name in renames:
            if name not in names and name not in arrays:
                raise unknown_name("model column", name, [*arrays, *names])
        required = [column.name for column in numbers if column.default is None] + frames
        required += [arrays[name][0] if name in arrays else name for name in renames]
        mapped_whole = {column for name in renames for column in arrays.get(name, ())}
        sought = {name: name for name in names if name not in mapped_whole}
        sought |= {name: name for name, columns in arrays.items() if len(columns) > 1 and columns[0] in required}
        every_step = {column.name for column in schema.inputs if column.needed_by is None and column.default is None}
        return cls(
            sought | {ours: str(theirs) for ours, theirs in renames.items()},
            frozenset(renames),
            tuple(dict.fromkeys(required)),
            frozenset(column.name for column in numbers) - every_step,
            arrays,
        )

    @property
    def time(self) -> str | None:
        return self.sought.get(TIME)

    def without(self, *names: str) -> "Wanted":
        sought = {ours: theirs for ours, theirs in self.sought.items() if ours not in names}
        return replace(self, sought=sought, required=tuple(ours for ours in self.required if ours not in names))

    def timed_by(self, column: str) -> "Wanted":
        """With a time, which can stand in for the input `dt`."""
        required = [name for name in self.required if name != TIME_STEP or name in self.renamed]
        renamed = self.renamed | {TIME}
        return replace(self, sought=self.sought | {TIME: column}, renamed=renamed, required=(TIME, *required))

    def in_part(self) -> "Wanted":
        """What to look for in one of several sources."""
        return replace(self, required=(TIME,) if self.time else (), shared=True)

    def in_topic(self) -> "Wanted":
        """What to look for in a topic, whose fields have no numbers and whose time is its own."""
        by_number = [ours for ours, theirs in self.sought.items() if chosen_positions(theirs)]
        return self.without(TIME, *by_number).in_part()

    def find(self, header: Sequence[str]) -> dict[str, list[Cell]]:
        """Every cell that may be each column. Letter case counts only where it tells two wanted names apart."""
        by_folded_name: dict[str, list[int]] = {}
        for position, cell in enumerate(header):
            by_folded_name.setdefault(fold(cell), []).append(position)
        spelt_exactly = {
            theirs for ours, theirs in self.sought.items() if ours in self.renamed or ours not in self.arrays
        }

        def named(ours: str, theirs: str) -> list[int]:
            alike = by_folded_name.get(fold(theirs), [])
            exact = [position for position in alike if header[position].strip() == theirs]
            loose = [position for position in alike if header[position].strip() not in spelt_exactly]
            return exact if exact and ours in self.renamed else sorted({*exact, *loose})

        found: dict[str, list[Cell]] = {}
        for ours, theirs in self.sought.items():
            if ours in self.arrays:
                continue
            cells = [Cell(position) for position in named(ours, theirs) or _by_number(theirs, header, most=1)]
            if not cells and ours != TIME and (indexed := _INDEXED.fullmatch(theirs)):
                cells = [Cell(position, int(indexed[2])) for position in named(ours, indexed[1] + indexed[3])]
            if cells:
                found[ours] = cells
        for array, columns in self.arrays.items():
            if array in self.sought and (array in self.renamed or found.keys().isdisjoint(columns)):
                elements = self._elements(array, named(array, self.sought[array]), header)
                pairs = zip(columns, elements, strict=False)
                found |= {column: cells for column, cells in pairs if column not in self.renamed}
        return found

    def _elements(self, array: str, named: list[int], header: Sequence[str]) -> list[list[Cell]]:
        """The cells of each element of an array: in the lists of one column, or else in numbered columns."""
        theirs = self.sought[array]
        chosen = _by_number(theirs, header, most=len(header))
        if named or len(chosen) == 1:
            return [[Cell(position, at) for position in named or chosen] for at in range(len(self.arrays[array]))]
        family = [[position] for position in chosen] or families(header).get(fold(theirs).rstrip("_./"), [])
        first = split_element(fold(header[family[0][0]])) if family else None
        # Unasked, z1 is never taken for z0.
        if array not in self.renamed and first and any(first[1]):
            return []
        return [[Cell(position) for position in positions] for positions in family]

    def satisfied_by(self, found: Collection[str]) -> bool:
        return any(name != TIME for name in found) and all(name in found for name in self.required)

    def layout(self, header: Sequence[str], place: str, notes: Notes) -> Layout:
        """Raises an error that starts with `place` if a column is missing or is there twice."""
        check_column_count(len(header), place)
        found = self.find(header)
        taken = {cell.position for cells in found.values() for cell in cells}
        if not (self.satisfied_by(found) or (self.shared and found.keys() >= set(self.required))):
            raise PfgenError(f"{place}: {self.explain_missing(found, header, taken)}")
        for name, cells in found.items():
            if len(cells) > 1:
                raise PfgenError(f"{place}: {_explain_repeat(name, cells, header)}")
        self._note_unused_elements(found, header, taken, notes)
        chosen = {name: cells[0] for name, cells in found.items()}
        others = [at for at, cell in enumerate(header) if at not in taken and not _NOT_A_LABEL.fullmatch(fold(cell))]
        if self.time:
            others = [chosen.pop(TIME).position]
        positions = {name: cell.position for name, cell in chosen.items() if cell.element is None}
        return Layout(positions, self._lists(chosen, header), tuple(others))

    def explain_missing(self, found: Collection[str], header: Sequence[str], taken: Collection[int] = ()) -> str:
        whole = {column: array for array, columns in self.arrays.items() if array in self.sought for column in columns}
        missing = {}
        for name in self.required or self.sought:
            if name not in found:
                ours = name if name in self.renamed else whole.get(name, name)
                missing[ours] = self.sought[ours if ours in self.renamed else name]
        return explain_missing(missing, header, taken, self.arrays)

    def _lists(self, chosen: Mapping[str, Cell], header: Sequence[str]) -> tuple[ListColumn, ...]:
        by_position: dict[int, dict[str, int]] = {}
        for name, (position, element) in chosen.items():
            if element is not None:
                by_position.setdefault(position, {})[name] = element
        in_arrays = {column for columns in self.arrays.values() for column in columns}
        return tuple(
            ListColumn(position, header[position].strip(), elements, not in_arrays.isdisjoint(elements))
            for position, elements in by_position.items()
        )

    def _note_unused_elements(
        self, found: Mapping[str, list[Cell]], header: Sequence[str], taken: set[int], notes: Notes
    ) -> None:
        for array, columns in self.arrays.items():
            used = {cell.position for name in columns for cell in found.get(name, ()) if cell.element is None}
            if not used:
                continue
            chosen = list(_by_number(self.sought.get(array, ""), header, most=len(header)))
            if array in self.renamed and not chosen and has_gap([header[at] for at in used]):
                notes.say(f"the columns for {array!r} skip a number. They were taken in order, without a gap.")
            numbered = ([at for positions in family for at in positions] for family in families(header).values())
            for members in [chosen] if chosen else numbered:
                if used.isdisjoint(members) or taken.issuperset(members):
                    continue
                first, last = header[members[0]].strip(), header[members[-1]].strip()
                if len(members) > len(columns):
                    remedy = f"The model's {array!r} has only {len(columns):,} elements: lengthen it to use them all."
                else:
                    option = shlex.quote(f"{array}={(split_element(first) or (first,))[0]}")
                    remedy = f"Map them all with --column {option}."
                count = f"{len(taken.intersection(members)):,} of the {len(members):,}"
                notes.say(f"used only {count} columns from {shown(first)} to {shown(last)}. {remedy}")
                break


def _by_number(name: str, header: Sequence[str], most: int) -> range:
    chosen = chosen_positions(name)
    return chosen if len(chosen) <= most and chosen.stop <= len(header) else range(0)


def _explain_repeat(name: str, cells: list[Cell], header: Sequence[str]) -> str:
    first, second = (f"column {at + 1} ({shown(header[at])})" for at, _ in cells[:2])
    title, option = ("as the time", "--time ") if name == TIME else (repr(name), f"--column {name}=")
    return (
        f"two columns are named {title}: {first} and {second}. "
        f"Rename one, or choose by number, as in {option}{cells[0].position + 1}."
    )
