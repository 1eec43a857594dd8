"""Matches a log's column names to the model's."""

import difflib
import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pfgen.errors import PfgenError, unknown_name
from pfgen.limits import MAX_COLUMNS, check_limit
from pfgen.logs.records import shown
from pfgen.logs.schema import TRUTH_PREFIX, LogSchema
from pfgen.support.escaping import one_line

_NOT_A_LABEL = re.compile(rf"|#|step|unnamed:_\d+|{TRUTH_PREFIX}.*")
_NAMES_LISTED = 30


def fold(name: str) -> str:
    """The spelling that all forms of a name share: ` Beacon X ` gives `beacon_x`."""
    return "_".join(unicodedata.normalize("NFKC", name).strip().strip("'\ufeff\u200b").casefold().split())


def check_column_count(count: int, place: str) -> None:
    check_limit(f"columns in {place}", count, MAX_COLUMNS, "A log has one row a step: is this one transposed?")


@dataclass(frozen=True)
class Layout:
    positions: dict[str, int]
    """Where each of the model's columns is, counting from 0."""
    others: tuple[int, ...]
    """The columns that could label a row."""


@dataclass(frozen=True)
class Wanted:
    """The columns to look for."""

    sought: dict[str, str]
    """The model's name for each column, and the log's."""
    renamed: frozenset[str]
    required: tuple[str, ...]
    readings: frozenset[str]
    """The columns that may be empty in a step."""

    @classmethod
    def of(cls, schema: LogSchema, renames: Mapping[str, str]) -> "Wanted":
        numbers = (*schema.inputs, *schema.observations)
        frames = [frame.name for frame in schema.frames]
        names = [column.name for column in numbers] + frames + [TRUTH_PREFIX + state.name for state in schema.states]
        for name in renames:
            if name not in names:
                raise unknown_name("model column", name, names)
        required = [column.name for column in numbers if column.default is None] + frames
        every_step = {column.name for column in schema.inputs if column.needed_by is None and column.default is None}
        return cls(
            {name: renames.get(name, name) for name in names},
            frozenset(renames),
            tuple(dict.fromkeys([*required, *renames])),
            frozenset(column.name for column in numbers) - every_step,
        )

    def without(self, name: str) -> "Wanted":
        sought = {ours: theirs for ours, theirs in self.sought.items() if ours != name}
        return Wanted(sought, self.renamed, tuple(ours for ours in self.required if ours != name), self.readings)

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Every position that may be each column. Letter case counts only where it tells two wanted names apart."""
        by_folded_name: dict[str, list[int]] = {}
        for position, cell in enumerate(header):
            by_folded_name.setdefault(fold(cell), []).append(position)
        spelt_exactly = set(self.sought.values())
        found = {}
        for ours, theirs in self.sought.items():
            alike = by_folded_name.get(fold(theirs), [])
            exact = [position for position in alike if header[position].strip() == theirs]
            loose = [position for position in alike if header[position].strip() not in spelt_exactly]
            if positions := exact if exact and ours in self.renamed else sorted(exact + loose):
                found[ours] = positions
        return found

    def satisfied_by(self, found: Mapping[str, object]) -> bool:
        return bool(found) and all(name in found for name in self.required)

    def layout(self, header: Sequence[str], place: str) -> Layout:
        """Raises an error that starts with `place` if a column is missing or is there twice."""
        check_column_count(len(header), place)
        found = self.find(header)
        taken = {position for positions in found.values() for position in positions}
        if not self.satisfied_by(found):
            missing = [name for name in self.required or self.sought if name not in found]
            raise PfgenError(f"{place}: {self._explain(missing, header, taken)}")
        for name, positions in found.items():
            if len(positions) > 1:
                first, second = (f"column {position + 1} ({shown(header[position])})" for position in positions[:2])
                raise PfgenError(f"{place}: two columns are named {name!r}: {first} and {second}. Rename one.")
        others = [at for at, cell in enumerate(header) if at not in taken and not _NOT_A_LABEL.fullmatch(fold(cell))]
        return Layout({name: positions[0] for name, positions in found.items()}, tuple(others))

    def _explain(self, missing: list[str], header: Sequence[str], taken: set[int]) -> str:
        named = [cell.strip() for cell in header if cell.strip()]
        listing = ", ".join(map(shown, named[:_NAMES_LISTED])) + ", …" * (len(named) > _NAMES_LISTED)
        spare = {fold(cell)[:100]: cell.strip() for at, cell in enumerate(header) if at not in taken and cell.strip()}
        spare = {key: cell for key, cell in spare.items() if not key.startswith(TRUTH_PREFIX)} or spare
        name, target = missing[0], fold(self.sought[missing[0]])
        nearest = [key for key in spare if target in re.split(r"[\W_]+", key)]
        nearest += difflib.get_close_matches(target, spare, n=1, cutoff=0.5)
        guess = one_line(spare[nearest[0]][:100]) if nearest else "NAME"
        return (
            f"no column named {', '.join(repr(self.sought[name]) for name in missing)}. "
            f"Columns found: {listing or 'none'}. "
            + (f"The nearest to {self.sought[name]!r} is {guess!r}. " if nearest else "")
            + f"Rename the column, or map it with --column {shlex.quote(f'{name}={guess}')}."
        )
