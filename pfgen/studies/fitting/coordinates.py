"""Coordinates for the search, in which every value of a parameter keeps the model valid."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from scipy.special import expit, logit

from pfgen.design import Design
from pfgen.errors import PfgenError, PfgenWarning
from pfgen.language.file_parameters import check_files

REACH = 16.0
"""The search stays within this distance of the start. For a variance that is a factor of nine million."""
NEARBY = 1e-3
_WIDENINGS = 8
_BISECTIONS = 40


@dataclass(frozen=True)
class Coordinate:
    """0 at `start`. It follows the log of the distance to an end of the valid range, or asinh if there is none."""

    name: str
    start: float
    low: float
    high: float

    def value(self, coordinate: float) -> float:
        if coordinate == 0:
            return self.start
        start, low, high = self.start, self.low, self.high
        if math.isfinite(low) and math.isfinite(high):
            return low + (high - low) * float(expit(logit((start - low) / (high - low)) + coordinate))
        if math.isfinite(low):
            return low + (start - low) * math.exp(coordinate)
        if math.isfinite(high):
            return high - (high - start) * math.exp(-coordinate)
        return _size(start) * math.sinh(math.asinh(start / _size(start)) + coordinate)


def with_parameters(design: Design, parameters: Mapping[str, float]) -> Design | None:
    """None if the model refuses these values, or warns of them."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", PfgenWarning)
        try:
            changed = design.replace(parameters=parameters)
        except (PfgenError, PfgenWarning):
            changed = None
    check_files(design.system.files, design.system.file_digests)
    return changed


def find_coordinate(design: Design, name: str) -> Coordinate:
    """The valid range is found by trying the model, with the other parameters as they are."""
    start = design.parameters[name]

    def valid(value: float) -> bool:
        return with_parameters(design, {name: value}) is not None

    low, high = _edge(valid, start, -1), _edge(valid, start, 1)
    if low == high:
        raise PfgenError(f"The model is not valid near {name} = {start:g}, so {name} cannot be fitted. Leave it out.")
    if start in (low, high):
        raise PfgenError(
            f"{name} starts at {start:g}, the edge of the range in which the model is valid ({low:g} to {high:g}). "
            f"Give a rough guess inside it with --set {name}=VALUE."
        )
    # An sd that the model only squares could as well be negative.
    mirrored = with_parameters(design, {name: -start}) if start > 0 else None
    if mirrored is not None and mirrored.system.digest == design.system.digest:
        low = max(low, 0.0)
    return Coordinate(name, start, low, high)


def has_effect(design: Design, coordinate: Coordinate, everyone: Sequence[Coordinate]) -> bool:
    """Whether the equations use the parameter. All move a little first, since another's 0 could hide it."""
    nearby = {other.name: other.value(NEARBY) for other in everyone}
    designs = [with_parameters(design, nearby | {coordinate.name: coordinate.value(place)}) for place in (-0.1, 0.1)]
    return None in designs or designs[0] != designs[1]


def _edge(valid: Callable[[float], bool], start: float, side: int) -> float:
    """The nearest value on that side at which the model stops being valid."""
    size = _size(start)
    # The first is near, and no whole number, so that a count shows itself.
    distances = [size * math.pi / 1000, *(size * 4**power for power in range(_WIDENINGS))]
    inside = start
    for distance in distances:
        outside = start + side * distance
        if not valid(outside):
            break
        inside = outside
    else:
        return side * math.inf
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if valid(middle) else (inside, middle)
    if abs(inside - start) < 1e-6 * size:
        return start
    return round(inside, 7 - math.ceil(math.log10(size))) + 0.0


def _size(start: float) -> float:
    return abs(start) or 1.0
