"""The logs of a study. Each can travel to a worker, and has a key that changes whenever its rows would."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.formats.random_streams import SEED_BITS
from pfgen.golden.reference.kalman import KalmanFilter, Posterior
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.golden.reference.sampling import draw_rows
from pfgen.graph.traced_model import System
from pfgen.logs import Row, open_log
from pfgen.logs.schema import FILTER, TRUTH_PREFIX
from pfgen.logs.tracks import Tracks
from pfgen.studies.jobs.runner import count_of
from pfgen.studies.jobs.store import digest
from pfgen.support.files import is_device

DRAWN_STEPS = 100


@dataclass(frozen=True)
class DrawnLog:
    """A recipe, which the worker follows: drawing takes about as long as filtering."""

    key: str
    steps: int = field(compare=False)
    system: System = field(compare=False)
    seed: int = field(compare=False)

    @property
    def rows(self) -> Sequence[Row]:
        return _drawn(self)


@dataclass(frozen=True)
class RecordedLog:
    key: str
    steps: int = field(compare=False)
    rows: Sequence[Row] = field(compare=False, repr=False)


StudyLog = DrawnLog | RecordedLog


def run_seed(seed: int, run: int) -> int:
    """Studies with different seeds share no runs, as they would if this were a sum."""
    return int(digest(seed, run), 16) % (1 << SEED_BITS)


def study_logs(
    designs: Sequence[Design],
    source: Any,
    columns: Mapping[str, str] | None,
    runs: int,
    steps: int | None,
    *,
    time: str | None = None,
    time_unit: str | None = None,
) -> list[list[StudyLog]]:
    """Each design's log for each run: the user's `source` every time or, with none, drawn ones."""
    steps = None if steps is None else count_of("steps", steps)
    if source is None:
        if columns:
            raise PfgenError("--column renames a log's columns, and there is no log. Give one, or leave it out.")
        if time is not None or time_unit is not None:
            raise PfgenError("--time and --time-unit describe a log, and there is none. Give one, or leave them out.")
        models = {design.system: design for design in designs}
        drawn = {system: draw_logs(design, runs, steps or DRAWN_STEPS) for system, design in models.items()}
        return [drawn[design.system] for design in designs]
    # A swept parameter can change a column's range, and a scheme can add a column.
    readers = {design.log_schema: design for design in designs}
    if len(readers) > 1 and any(map(_is_stream, source if isinstance(source, list | tuple) else [source])):
        raise PfgenError("These designs each read the log in their own way, and a stream is read once. Give a file.")
    read = {
        schema: read_log(design, source, columns, steps, time=time, time_unit=time_unit)
        for schema, design in readers.items()
    }
    return [[read[design.log_schema]] * runs for design in designs]


def _is_stream(log: Any) -> bool:
    return hasattr(log, "read") or (isinstance(log, str | os.PathLike) and (log == "-" or is_device(log)))


def draw_logs(design: Design, runs: int, steps: int) -> list[StudyLog]:
    """A log for each run. They depend on the design's model and seed, and on none of its other options."""
    system = design.system
    # A system's digest covers the filter's equations, but not the Python that only draws logs.
    first = _content_digest(_draw(system, steps, run_seed(design.seed, 0)))
    recipe = digest(system.digest, dict(system.parameters), first, _sampling_source(system))
    seeds = (run_seed(design.seed, run) for run in range(runs))
    return [DrawnLog(f"{recipe} {seed}", steps, system, seed) for seed in seeds]


def read_log(
    design: Design,
    source: Any,
    columns: Mapping[str, str] | None,
    steps: int | None,
    *,
    time: str | None = None,
    time_unit: str | None = None,
) -> RecordedLog:
    """The first `steps` rows of a user's log, or all of them."""
    with open_log(source, design.log_schema, columns, time=time, time_unit=time_unit) as log:
        rows = list(itertools.islice(log, steps))
        if not rows:
            raise PfgenError(f"{log.name} has no rows. Give a log with at least one.")
    return RecordedLog(_content_digest(rows), len(rows), rows)


def step_values(log: StudyLog, filters: int) -> list[Mapping[str, Any]]:
    """A drawn log is one track whatever the design, so that designs compare on equal terms. It goes to filter 0."""
    return [{FILTER: 0.0, **row.values} if filters > 1 else row.values for row in log.rows]


def kalman_posteriors(system: System, log: StudyLog, filters: int = 1) -> list[Posterior] | None:
    """The exact posterior of each step, if the model has one."""
    model = linear_gaussian(system)
    if model is None:
        return None
    tracks, kalmans, posteriors = Tracks(filters), {}, []
    for values in step_values(log, filters):
        turn = tracks.follow(values)
        if turn.opens:
            kalmans[turn.filter] = KalmanFilter(model)
        posteriors.append(kalmans[turn.filter].step(values))
    return posteriors


@functools.lru_cache(maxsize=2)
def _drawn(log: DrawnLog) -> list[Row]:
    return _draw(log.system, log.steps, log.seed)


def _draw(system: System, steps: int, seed: int) -> list[Row]:
    rows = []
    for step, values in enumerate(draw_rows(system, steps, seed), start=1):
        truth = {state.name: values.pop(TRUTH_PREFIX + state.name) for state in system.states}
        rows.append(Row(step, step, values, truth, None))
    return rows


def _content_digest(rows: Iterable[Row]) -> str:
    found = hashlib.sha256()
    for row in rows:
        found.update(repr((list(row.values), dict(row.truth))).encode())
        for value in row.values.values():
            found.update(np.asarray(value, dtype=np.float64).tobytes())
    return found.hexdigest()


def _sampling_source(system: System) -> str:
    texts = []
    for name in ("sample_state", "sample_inputs", "sample_observations"):
        with contextlib.suppress(OSError, TypeError):
            texts.append(inspect.getsource(getattr(system.model, name)))
    return "".join(texts)
