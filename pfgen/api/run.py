"""`pfgen.run`: filter a log."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from pfgen.design import Design
from pfgen.engines.registry import BoardEngine, Engine, make_engine
from pfgen.engines.run_totals import History, Totals
from pfgen.errors import PfgenError
from pfgen.link.protocol import TIMEOUT_SECONDS
from pfgen.logs import EstimateWriter, open_log
from pfgen.logs.recordings.scans import as_options
from pfgen.logs.schema import FILTER
from pfgen.reporting import run_plot
from pfgen.reporting.frame_strip import FrameStrip
from pfgen.support import progress
from pfgen.support.files import PathLike, whole_file

if TYPE_CHECKING:
    from pfgen.engines.fixed_point import Watch
    from pfgen.sim.core.scoreboard import Verification


@dataclass(frozen=True)
class Run:
    engine: str
    steps: int
    rmse: Mapping[str, float]
    """By state, for those with truth."""
    log_likelihood: float | None
    """Of the whole log; None if the design does not output it."""
    flagged_steps: int
    flags: Mapping[str, int]
    """The steps that had each flag."""
    first_flagged_step: int | None
    verification: Verification | None
    """The rtl engine's comparison with golden."""
    estimates: Mapping[str, NDArray[Any]] = field(repr=False)
    """The columns of the estimates file, and `true_<state>`, as arrays. Empty unless they were kept."""
    rmse_by_filter: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    """With several filters, the `rmse` of each that took a step."""
    supplied: Mapping[str, float] = field(default_factory=dict)
    """The parameters that the log itself gave, as a bag gives its scanner's."""

    @property
    def position_rmse(self) -> float | None:
        return math.hypot(self.rmse["x"], self.rmse["y"]) if self.rmse.keys() >= {"x", "y"} else None

    def as_dict(self) -> dict[str, Any]:
        keys = ("engine", "steps", "rmse", "position_rmse", "log_likelihood", "flagged_steps", "flags")
        found = {key: getattr(self, key) for key in keys}
        if self.rmse_by_filter:
            found["rmse_by_filter"] = {str(number): dict(rmse) for number, rmse in self.rmse_by_filter.items()}
        if self.supplied:
            found["supplied"] = dict(self.supplied)
        return found | (self.verification.as_dict() if self.verification else {})

    def __str__(self) -> str:
        rows = [("Engine", self.engine), ("Steps", f"{self.steps:,}")]
        if self.supplied:
            rows.append(("From the log", as_options(self.supplied)))
        if self.rmse_by_filter:
            rows.append(("Filters used", f"{len(self.rmse_by_filter):,}"))
        rows += [(f"RMSE of {name}", f"{value:.4g}{self._worst(name)}") for name, value in self.rmse.items()]
        if self.position_rmse is not None:
            rows.append(("Position RMSE", f"{self.position_rmse:.4g}"))
        if self.log_likelihood is not None:
            rows.append(("Log-likelihood", f"{self.log_likelihood:.3f}"))
        kinds = ", ".join(f"{count:,} {name}" for name, count in self.flags.items())
        detail = f" ({kinds}; the first is step {self.first_flagged_step})" if kinds else ""
        rows.append(("Flagged steps", f"{self.flagged_steps:,}{detail}"))
        lines = [f"{name:<16} {value}" for name, value in rows]
        return "\n".join([*lines, str(self.verification)] if self.verification else lines)

    def _worst(self, state: str) -> str:
        errors = {number: rmse[state] for number, rmse in self.rmse_by_filter.items() if state in rmse}
        if len(errors) < 2:
            return ""
        worst = max(errors, key=errors.__getitem__)
        return f" (at worst {errors[worst]:.4g}, in filter {worst})"


def run(
    design: Design,
    log: Any,
    *,
    engine: str | Engine | None = None,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    simulator: str = "verilator",
    keep: bool = True,
    port: PathLike | None = None,
    timeout: float = TIMEOUT_SECONDS,
) -> Run:
    """Filter `log`: a path, "-" for standard input, a dict of arrays, a pandas frame, or a list of logs.

    A path may name a CSV, NumPy, MAT, Parquet, xlsx or ULog file, or a bag. Several logs are merged by their column
    `time`, which is in `time_unit` ("s", "ms", "us" or "ns"). `columns` maps the model's names to the log's.

    `engine` is "float", "golden" (the default) or "rtl". In place of an engine, `port` names the serial port of a
    board, which has `timeout` seconds to answer each request. If fixed point falls short of float on this log, a
    `PfgenWarning` says so.

    `output` names a CSV, Parquet, MAT or .npz file for the estimates, or is "-", and `plot` an image. With `keep=False`
    the result holds no estimates, and memory does not grow with the log.
    """
    given, design = design.system.given, design.for_log(log, columns)
    if plot is not None:
        run_plot.check(design, plot)
        if output is not None and os.path.realpath(plot) == os.path.realpath(output):
            raise PfgenError(f"The estimates and the plot would both be written to {plot}. Name two files.")
    if port is not None:
        if engine is not None:
            raise PfgenError("With --port, the board is the engine. Leave out --engine, or --port.")
        engine = BoardEngine(design, os.fspath(port), timeout)
    elif engine is None:
        engine = "golden"
    chosen = engine if isinstance(engine, Engine) else make_engine(engine, design, simulator)
    totals, watch = Totals(design), _watch(design, chosen)

    with contextlib.ExitStack() as stack:
        rows = stack.enter_context(open_log(log, design.log_schema, columns, time=time, time_unit=time_unit))
        image = None if plot is None else stack.enter_context(whole_file(plot, rows.paths))
        history = History(
            design.estimate_columns, rows.truth_names, None if keep else run_plot.MAX_POINTS, design.filters
        )
        frames = FrameStrip(design.system.frame, design.system.window) if image and design.system.frame else None
        with contextlib.ExitStack() as filtering:
            sinks = [totals.add, history.add] if keep or image else [totals.add]
            if watch:
                sinks.append(watch.add)
            if frames:
                sinks.append(frames.add)
            if output is not None:
                named = [FILTER] if design.filters > 1 else []
                writer = EstimateWriter(output, [*named, *design.estimate_columns], rows.label_name, rows.paths, named)
                sinks.append(filtering.enter_context(writer).write)
            update = filtering.enter_context(progress.task(f"Filtering ({chosen.name})"))
            for row, estimate in filtering.enter_context(contextlib.closing(chosen.estimates(rows))):
                for sink in sinks:
                    sink(row, estimate)
                update(rows.fraction_read)
        if image is not None:
            run_plot.draw(design, history.arrays(), image, chosen.name, frames, history.tracks())
    if watch:
        watch.finish()

    return Run(
        engine=chosen.name,
        steps=totals.steps,
        rmse=totals.rmse,
        log_likelihood=totals.log_likelihood,
        flagged_steps=totals.flagged_steps,
        flags=dict(totals.flags),
        first_flagged_step=totals.first_flagged_step,
        verification=chosen.verification,
        estimates=history.arrays() if keep else {},
        rmse_by_filter=totals.rmse_by_filter,
        supplied={name: value for name, value in design.parameters.items() if name in design.system.given - given},
    )


def _watch(design: Design, engine: Engine) -> Watch | None:
    if not engine.fixed_point:
        return None
    from pfgen.engines.fixed_point import Watch  # It needs the compiler, which the float engine does not load.

    return Watch(design, engine.golden)
