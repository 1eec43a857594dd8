"""Tells apart the tracks in a log of several filters. A track is one filter's steps from a restart to the next."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pfgen.logs.schema import FILTER, RESTART


class Turn(NamedTuple):
    """A row's place among the tracks."""

    filter: int
    step: int
    """Counts from 1 in each track."""

    @property
    def opens(self) -> bool:
        return self.step == 1


class Tracks:
    """With one filter, a log is one track, and columns called `filter` and `restart` would be the model's own."""

    def __init__(self, filters: int) -> None:
        self._several = filters > 1
        self._steps: dict[int, int] = {}

    def follow(self, values: Mapping[str, Any]) -> Turn:
        """Take the log's next row."""
        number = round(values[FILTER]) if self._several else 0
        restarts = self._several and (values.get(RESTART) or 0) > 0.5
        self._steps[number] = 1 if restarts else self._steps.get(number, 0) + 1
        return Turn(number, self._steps[number])
