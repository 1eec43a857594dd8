"""Holds each row to the model's ranges: a bad observation is absent, and a bad input is an error."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.logs.column_names import fold
from pfgen.logs.records import Notes, Records
from pfgen.logs.schema import FILTER, TRUTH_PREFIX, Column, FrameColumn, LogSchema, Row
from pfgen.logs.tracks import Tracks

_LARGEST_PLAIN_ANGLE = 1e9

_OUT_OF_RANGE = "{count} observation{s} out of range or infinite counted as absent."
_LACKS_A_FIELD = "{count} detection{s} with an empty field counted as absent."
_CLIPPED = "clipped {count} pixel value{s} to the model's range."
_TOO_DARK = "no pixel is above 1, though the model's range is much wider. Scale the frames if they run from 0 to 1."


def check_frame_shape(shape: tuple[int, ...], column: FrameColumn, place: str) -> None:
    if shape != column.shape:
        found, expected = ("×".join(map(str, sizes)) or "one number" for sizes in (shape, column.shape))
        remedy = "Give one frame of that shape a step."
        if len(shape) == len(column.shape) and shape[2:] == column.shape[2:]:
            remedy = (
                "Resize the frames, or set the columns and rows of the model's frame. "
                f"For colour_tracker, that is --set columns={shape[1]} --set rows={shape[0]}."
            )
        raise PfgenError(
            f"{place}: the frame is {found}, but the model's {column.name!r} is {expected} "
            f"(rows × columns{' × colours' * (len(column.shape) == 3)}). {remedy}"
        )


def no_such_filter(place: str, number: float, filters: int) -> PfgenError:
    found = "the cell is empty" if math.isnan(number) else f"there is no filter {number:.10g}"
    return PfgenError(f"{place}: {found}. Number the filters from 0 to {filters - 1}, or raise --filters.")


def _accepted(column: Column, value: float) -> float | None:
    if column.angle:
        if abs(value) <= _LARGEST_PLAIN_ANGLE:
            return value
        return math.remainder(value, math.tau) if math.isfinite(value) else None
    if not column.low <= value <= column.high:
        return None
    if column.multiple_of and abs(math.remainder(value, column.multiple_of)) > 1e-6 * column.multiple_of:
        return None
    return value


def _allowed(column: Column) -> str:
    if column.angle:
        return "any finite angle"
    steps = f" in steps of {column.multiple_of:.10g}" if column.multiple_of else ""
    return f"{column.low:.10g} to {column.high:.10g}{steps}"


class Rules:
    def __init__(self, table: Records, schema: LogSchema, notes: Notes) -> None:
        self._table, self._schema, self._notes = table, schema, notes
        self.truth_names = tuple(state.name for state in schema.states if TRUTH_PREFIX + state.name in table.names)
        self._brightest = dict.fromkeys(schema.frames, 0.0)
        self._tracks = Tracks(schema.filters)
        self._start_inputs = [column for column in schema.inputs if column.starts]
        self._detections = [each.of_slot(slot) for each in schema.detections for slot in range(each.count)]
        self._note_unused_columns()

    def _note_unused_columns(self) -> None:
        unused = set(map(fold, self._table.header)) - set(map(fold, self._table.names))
        for each in self._schema.detections:
            if beyond := [name for name in each.of_slot(each.count) if fold(name) in unused]:
                remedy = f"The model's {each.name!r} has only {each.count:,} detections: lengthen it to use them all."
                self._notes.say(f"left out {beyond[0]!r} and any after it. {remedy}")
        if FILTER in unused and self._schema.filters == 1:
            self._notes.say(
                f"gave every row to one filter, though there is a column {FILTER!r}. Give --filters, or rename it."
            )

    def rows(self) -> Iterator[Row]:
        truth_columns = [(name, TRUTH_PREFIX + name) for name in self.truth_names]
        step = 0
        for step, (line, cells, label) in enumerate(self._table.records, 1):
            values = self._observations(cells, line)
            self._add_inputs(values, cells, line)
            if self._start_inputs and self._tracks.follow(values).opens:
                self._check_start(values, line)
            truth = {name: cells[column] for name, column in truth_columns if math.isfinite(cells[column])}
            yield Row(step, line, values, truth, label)
        if not step:
            raise PfgenError(f"{self._notes.log_name} has no rows. A log needs one row a step.")
        for column, brightest in self._brightest.items():
            if 0 < brightest <= 1 and column.high >= 255:
                self._notes.add(_TOO_DARK, "step 1")

    def _observations(self, cells: dict[str, Any], line: int) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for column in self._schema.observations:
            value = _cell_or_default(column, cells)
            if math.isnan(value):
                continue
            if (accepted := _accepted(column, value)) is not None:
                values[column.name] = accepted
            elif not column.quiet:
                detail = f"{column.name} = {value:.10g}; its range is {_allowed(column)}"
                self._notes.add(_OUT_OF_RANGE, f"{self._row(line, column.name)} ({detail})")
        for fields in self._detections:
            empty = [name for name in fields if math.isnan(cells.get(name, math.nan))]
            if 0 < len(empty) < len(fields):
                self._notes.add(_LACKS_A_FIELD, f"{self._row(line, empty[0])} ({empty[0]})")
        for frame in self._schema.frames:
            if (pixels := self._pixels(frame, cells[frame.name], line)) is not None:
                values[frame.name] = pixels
        return values

    def _add_inputs(self, values: dict[str, Any], cells: dict[str, Any], line: int) -> None:
        for column in self._schema.inputs:
            value = _cell_or_default(column, cells)
            if math.isnan(value):
                if column.default is None and (column.needed_by is None or not column.needed_by.isdisjoint(values)):
                    user = "every step" if column.needed_by is None else repr(min(column.needed_by & values.keys()))
                    raise PfgenError(
                        f"{self._place(line, column)}: the input is empty, but {user} needs it. Fill it in."
                    )
            elif (accepted := _accepted(column, value)) is None:
                if column.name == FILTER and self._schema.filters > 1:
                    raise no_such_filter(self._place(line, column), value, self._schema.filters)
                raise PfgenError(
                    f"{self._place(line, column)}: the input {value:.10g} is outside its range, {_allowed(column)}. "
                    "Correct the log, or widen the range in the model."
                )
            else:
                values[column.name] = accepted

    def _check_start(self, values: dict[str, Any], line: int) -> None:
        for column in self._start_inputs:
            if column.name not in values:
                raise PfgenError(
                    f"{self._place(line, column)}: the input is empty, but a filter starts from it here. Fill it in."
                )

    def _pixels(self, column: FrameColumn, frame: Any, line: int) -> NDArray[Any] | None:
        place = self._place(line, column)
        try:
            pixels = np.asarray(math.nan if frame is None else frame)
        except ValueError:
            pixels = np.asarray(None)
        if pixels.dtype.kind not in "biuf":
            raise PfgenError(f"{place}: the frame is not an array of real numbers. Give it as one.")
        holes = np.isnan(pixels)
        if holes.shape in ((), column.shape) and holes.all():
            return None
        if pixels.shape == (*column.shape, 1):
            pixels = pixels[..., 0]
        check_frame_shape(pixels.shape, column, place)
        if holes.any():
            raise PfgenError(f"{place}: some pixels are NaN. Fill them in, or make all NaN for an absent frame.")
        # One type for every source, and one in which a model's arithmetic cannot wrap.
        pixels = pixels.astype(float)
        self._brightest[column] = max(self._brightest[column], pixels.max())
        if outside := np.count_nonzero((pixels < column.low) | (pixels > column.high)):
            detail = f"the range of {column.name} is {column.low:.10g} to {column.high:.10g}"
            self._notes.add(_CLIPPED, f"{self._row(line, column.name)} ({detail})", int(outside))
            pixels.clip(column.low, column.high, out=pixels)
        return pixels

    def _place(self, line: int, column: Column | FrameColumn) -> str:
        log_name = "" if self._table.origin else f"{self._notes.log_name}, "
        return f"{log_name}{self._row(line, column.name)}, column {column.name!r}"

    def _row(self, line: int, name: str) -> str:
        return self._table.origin(name) if self._table.origin else f"{self._table.unit} {line}"


def _cell_or_default(column: Column, cells: dict[str, Any]) -> float:
    value: float = cells.get(column.name, math.nan)
    return column.default if column.default is not None and math.isnan(value) else value
