"""A drawn log that also holds what real ones do, for a regression that is given none."""

import math
import random
from collections.abc import Iterator
from typing import Any

from pfgen.core.input_packet import FILTER, RESTART
from pfgen.design import Design
from pfgen.golden.reference.plausible import plausible_rows
from pfgen.golden.reference.sampling import CannotDraw, draw_rows
from pfgen.graph.traced_model import System
from pfgen.logs import Column

_CYCLE = 16
_UNOBSERVED = (4, 9, 10)
_PARTLY_OBSERVED = (6, 14)
_WILD = 12
_OTHER_CONTROLS = (5, 7, 8, 10, 13)
_STEPS_A_FILTER = 8
_REPEAT_CHANCE, _RESTART_CHANCE = 0.125, 0.125


def awkward_rows(design: Design, steps: int) -> Iterator[dict[str, Any]]:
    """Rows from the model, with gaps, readings at the ends of their ranges, and the scheme's controls varied.

    Several filters come in a random order, and some restart.
    """
    chance = random.Random(design.seed)
    schema = design.log_schema
    readings = [*(column.name for column in schema.observations), *(frame.name for frame in schema.frames)]
    detections = _detections(design.system)
    controls = design.scheme.controls(design.sizes)
    for index, drawn in enumerate(_interleaved(design, steps) if design.filters > 1 else _drawn_rows(design, steps)):
        place = index % _CYCLE
        row = {**drawn, **{control.name: math.nan for control in controls}}
        if place in _UNOBSERVED:
            row.update(dict.fromkeys(readings, math.nan))
        elif place in _PARTLY_OBSERVED and len(readings) > 1:
            name = chance.choice(readings)
            row.update(dict.fromkeys(detections.get(name, [name]), math.nan))
        elif place == _WILD:
            row.update({column.name: chance.choice([column.low, column.high]) for column in schema.observations})
        if place in _OTHER_CONTROLS:
            row.update({control.name: _any_value(control, chance) for control in controls})
        yield row


def _detections(system: System) -> dict[str, tuple[str, ...]]:
    """For each field of a detection that has several, all of them. They are present or absent together."""
    slots = (slot for array in system.arrays for slot in zip(*map(array.of_field, array.fields), strict=True))
    return {column: slot for slot in slots for column in slot}


def _interleaved(design: Design, steps: int) -> Iterator[dict[str, Any]]:
    """Each filter follows a track of its own, and a restart begins another."""
    chance = random.Random(design.seed)
    # Of very many filters, a few take part, so that each comes more than once.
    others = range(1, design.filters - 1)
    numbers = [0, design.filters - 1, *chance.sample(others, min(len(others), steps // _STEPS_A_FILTER))]
    tracks: dict[int, Iterator[dict[str, Any]]] = {}
    number = 0
    for step in range(steps):
        if chance.random() >= _REPEAT_CHANCE:
            number = chance.choice(numbers)
        restart = chance.random() < _RESTART_CHANCE
        if restart or number not in tracks:
            tracks[number] = _drawn_rows(design, steps, track=step)
        yield {**next(tracks[number]), FILTER: number, RESTART: int(restart)}


def _drawn_rows(design: Design, steps: int, track: int = 0) -> Iterator[dict[str, Any]]:
    try:
        next(draw_rows(design.system, 1, design.seed))
    except CannotDraw:
        return plausible_rows(design.system, steps, design.seed + track)
    return draw_rows(design.system, steps, design.seed + track)


def _any_value(control: Column, chance: random.Random) -> float:
    unit = control.multiple_of or 1
    low, high = math.ceil(control.low / unit), math.floor(control.high / unit)
    return chance.choice([low, high, chance.randint(low, high)]) * unit
