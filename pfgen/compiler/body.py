"""Where the columns of long arrays lie in a packet's body, and the ways in which programs read them.

A sum reads a *run* of columns from a memory. Anything else is an input ("array", name) that holds for the step.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pfgen.graph.traced_model import Array, System

BUFFER_BITS = 8
"""Of the number of the buffer that holds a step's runs. Hardware keeps only as many as it has buffers."""


class Run(NamedTuple):
    """Evenly spaced words of the body."""

    first: int
    stride: int
    terms: int

    @property
    def places(self) -> slice:
        return slice(self.first, self.first + self.stride * self.terms, self.stride)


class Held(NamedTuple):
    """The `code` or the `present` bit at a place, the `count` of a long array by its number, or the `buffer`."""

    kind: str
    number: int = 0

    @property
    def source(self) -> tuple[str, str]:
        return "array", f"{self.kind}_{self.number}"

    @classmethod
    def named(cls, name: str) -> "Held":
        kind, number = name.split("_")
        return cls(kind, int(number))


class Body:
    def __init__(self, system: System) -> None:
        self.arrays = system.long_arrays
        self.places = {column: place for place, column in enumerate(c for a in self.arrays for c in a.columns)}

    def run_of(self, columns: Sequence[str]) -> Run | None:
        """None unless the columns come in this order, evenly spaced."""
        if len(columns) < 2 or any(column not in self.places for column in columns):
            return None
        places = [self.places[column] for column in columns]
        run = Run(places[0], places[1] - places[0], len(places))
        return run if run.stride > 0 and places == list(range(len(self.places))[run.places]) else None

    def number_of(self, name: str) -> int | None:
        return next((number for number, array in enumerate(self.arrays) if array.name == name), None)

    def last_fields(self, array: Array) -> Run:
        """The word that completes each element."""
        fields = len(array.columns) // array.count
        return Run(self.places[array.columns[fields - 1]], fields, array.count)
