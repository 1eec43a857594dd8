"""`pfgen.compare`: the accuracy of schemes and sizes, over many runs."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pfgen.design import Design
from pfgen.engines.registry import SOFTWARE_ENGINES
from pfgen.errors import PfgenError, PfgenWarning, unknown_name
from pfgen.logs.sources import source_files
from pfgen.reporting import study_plots
from pfgen.reporting.outputs import check_outputs
from pfgen.studies.accuracy import measure
from pfgen.studies.comparison import Comparison, ComparisonRow
from pfgen.studies.grid import grid, listed, parse_schemes
from pfgen.studies.interaction import miniature
from pfgen.studies.jobs.runner import Runner, count_of
from pfgen.studies.logs import study_logs
from pfgen.support.files import PathLike, write_file


def compare(
    design: Design,
    log: Any = None,
    *,
    schemes: Iterable[str] = (),
    particles: Iterable[int] = (),
    lanes: Iterable[int] = (),
    sweep: Mapping[str, Sequence[float | str]] | None = None,
    runs: int = 20,
    steps: int | None = None,
    engine: str = "float",
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    interactions: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Comparison:
    """Run every combination of `schemes`, `particles` and `lanes`, which default to the design's own, on the same logs.

    `sweep` gives the values of one model parameter, one scheme option, or `bits`. With no `log`, each run draws its
    own, of 100 steps by default. `engine` is "float" or "golden". `output` names a CSV file, and `plot` and
    `interactions` images. Runs go to `workers` cores or to the Dask `scheduler`; finished ones are kept, and are used
    again unless `fresh`. `log`, `columns`, `time` and `time_unit` are as for `run`.
    """
    design = design.for_log(log, columns)
    if engine not in SOFTWARE_ENGINES:
        raise unknown_name("engine", engine, SOFTWARE_ENGINES)
    runs = count_of("runs", runs)
    runner = Runner(workers, scheduler, fresh=fresh)
    check_outputs([output], [plot, interactions], source_files(log))
    points = grid(
        design,
        parse_schemes(schemes, hardware=engine == "golden") or [design.scheme],
        listed(particles) or [design.particles],
        listed(lanes) or [design.lanes],
        sweep or {},
    )
    designs = [point.design for point in points]
    if engine == "float" and "bits" in (sweep or {}).keys() - design.parameters.keys():
        raise PfgenError("The float engine has no bits to sweep. Use --engine golden.")
    periods = [_period(design, engine) for design in designs]
    shown = [] if interactions is None else [*map(miniature, {(d.scheme, d.lanes): d for d in designs}.values())]
    logs = study_logs(designs, log, columns, runs, steps, time=time, time_unit=time_unit)

    with runner:
        found = measure(runner, list(zip(designs, logs, strict=True)), engine)
    steps = logs[0][0].steps
    rows = [ComparisonRow.of(*row, steps) for row in zip(points, found, periods, strict=True)]
    comparison = Comparison(engine, runs, steps, log is None, rows, runner.resumed)
    if output is not None:
        write_file(output, comparison.csv())
    if plot is not None:
        study_plots.save(study_plots.comparison_figure(comparison), plot)
    if interactions is not None:
        study_plots.save(study_plots.interaction_figure(shown), interactions)
    return comparison


def _period(design: Design, engine: str) -> int | None:
    """Golden needs the hardware to compile. The float engine does not, and then goes without a period."""
    if engine == "float" and not design.scheme.has_hardware:
        return None
    try:
        _ = design.datapath
        return design.cycles_per_step
    except PfgenError as error:
        if engine == "golden":
            raise
        warnings.warn(f"There is no period, because the hardware cannot be built: {error}", PfgenWarning, stacklevel=3)
        return None
