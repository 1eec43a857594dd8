"""Explains a missing column: what the log has instead, and the option that would map it."""

import difflib
import re
import shlex
from collections.abc import Collection, Mapping, Sequence

from pfgen.logs.column_names import chosen_positions, families, fold, split_element
from pfgen.logs.schema import TIME, TIME_STEP, TRUTH_PREFIX
from pfgen.support.escaping import one_line

_ALL_LISTED = 30
_NEAREST_LISTED = 10
_LONGEST_NAME = 120
_LEAST_LIKENESS = 0.5


def explain_missing(
    missing: Mapping[str, str], header: Sequence[str], taken: Collection[int], arrays: Collection[str]
) -> str:
    """`missing` has the model's name for each column and the log's. `arrays` are those that name a whole array."""
    named = [cell.strip()[:_LONGEST_NAME] for cell in header if cell.strip()]
    spare = [cell.strip()[:_LONGEST_NAME] for at, cell in enumerate(header) if at not in taken and cell.strip()]
    spare = [cell for cell in spare if not fold(cell).startswith(TRUTH_PREFIX)] or spare
    ours, theirs = next(iter(missing.items()))
    numbered = _array_names(named) if ours in arrays else []
    nearest = [name for name in _by_likeness(theirs, numbered or spare)[:1] if numbered or _is_near(theirs, name)]
    guess = one_line(nearest[0]) if nearest else "NAME"

    sentences = [f"no column named {', '.join(map(repr, missing.values()))}."]
    if len(named) > _ALL_LISTED:
        listing = ", ".join(map(repr, _by_likeness(theirs, named)[:_NEAREST_LISTED]))
        sentences.append(f"The nearest of its {len(named):,} columns: {listing}.")
    else:
        sentences.append(f"Columns found: {', '.join(map(repr, named)) or 'none'}.")
        if nearest:
            sentences.append(f"The nearest to {theirs!r} is {guess!r}.")
    if chosen_positions(theirs):
        sentences.append("Columns are numbered from 1, in tables only.")
    if ours == TIME:
        sentences.append(f"Name the time with --time {shlex.quote(guess)}.")
    else:
        sentences.append(f"Rename the column, or map it with --column {shlex.quote(f'{ours}={guess}')}.")
    if missing.get(TIME_STEP) == TIME_STEP:
        sentences.append(f"With --time COLUMN, {TIME_STEP} is worked out from the times.")
    return " ".join(sentences)


def _array_names(names: Sequence[str]) -> list[str]:
    firsts = (names[family[0][0]] for family in families(names).values() if len(family) > 1)
    return [element[0] for first in firsts if (element := split_element(first))]


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", fold(name)))


def _likeness(target: str, name: str) -> tuple[bool, float]:
    """A name that has all of the target's words ranks above one that is only spelt like it."""
    return _words(target) <= _words(name), difflib.SequenceMatcher(None, fold(name), fold(target)).ratio()


def _is_near(target: str, name: str) -> bool:
    return _likeness(target, name) >= (False, _LEAST_LIKENESS)


def _by_likeness(target: str, names: Sequence[str]) -> list[str]:
    return sorted(names, key=lambda name: _likeness(target, name), reverse=True)
