"""`pfgen.fit`: the parameters that best explain a log."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from pfgen.design import Design
from pfgen.design_file import save_design
from pfgen.errors import PfgenError, PfgenWarning, unknown_name
from pfgen.limits import MAX_PARTICLES
from pfgen.logs.sources import source_files
from pfgen.reporting.outputs import check_outputs
from pfgen.studies.fitting.coordinates import Coordinate, find_coordinate, has_effect
from pfgen.studies.fitting.likelihood import Likelihood
from pfgen.studies.fitting.result import Fit
from pfgen.studies.fitting.search import Maximum, search
from pfgen.studies.jobs.runner import Runner, count_of
from pfgen.studies.logs import read_log
from pfgen.support import progress
from pfgen.support.files import PathLike

_TOO_NOISY = 5.0
"""In nats. A filter this noisy also understates the log-likelihood, most where the model has least noise."""


def fit(
    design: Design,
    log: Any,
    parameters: str | Iterable[str],
    *,
    steps: int | None = None,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Fit:
    """Find the named `parameters` from a log by maximum likelihood, starting from the design's values.

    The result has their values, their 95% intervals and a `design` that uses them, which `output` saves as a design
    file. `steps` fits to the log's first rows only. The other arguments are as in `compare`.

        found = pf.fit(pf.Design("growth"), "log.csv", ["q", "r"])
    """
    design = design.for_log(log, columns)
    names = _names(design, parameters)
    runner = Runner(workers, scheduler, fresh=fresh)
    check_outputs([output], [], source_files(log))
    # The likelihood belongs to the model, and some schemes would bias it.
    plain = design.replace(scheme="systematic", lanes=1, outputs=["likelihood"])
    steps = None if steps is None else count_of("steps", steps)
    recorded = read_log(plain, log, columns, steps, time=time, time_unit=time_unit)
    coordinates = [find_coordinate(plain, name) for name in names]
    searched = [coordinate for coordinate in coordinates if has_effect(plain, coordinate, coordinates)]
    if not searched:
        raise PfgenError(f"The model's equations do not use {' or '.join(names)}. Fit another parameter.")

    with runner, progress.task(f"Fitting {', '.join(names)}"):
        likelihood = Likelihood(plain, recorded, searched, runner)
        maximum, found = search(likelihood)
    start = {coordinate.name: coordinate.start for coordinate in coordinates}
    intervals = {coordinate.name: (coordinate.low, coordinate.high) for coordinate in coordinates} | found
    values = start | likelihood.parameters(maximum.point)
    result = Fit(
        design=design.replace(parameters=values),
        parameters=values,
        start=start,
        intervals=intervals,
        undetermined={c.name: side for c in coordinates if (side := _open_side(c, *intervals[c.name]))},
        log_likelihood=maximum.value,
        start_log_likelihood=maximum.start_value,
        log_likelihood_sd=maximum.noise,
        particles=None if likelihood.exact else likelihood.particles,
        steps=recorded.steps,
        runs=likelihood.runs,
        resumed_runs=runner.resumed,
    )
    for doubt in _doubts(result, maximum):
        warnings.warn(doubt, PfgenWarning, stacklevel=2)
    if output is not None:
        save_design(result.design, output)
    return result


def _names(design: Design, parameters: str | Iterable[str]) -> list[str]:
    names = list(dict.fromkeys([parameters] if isinstance(parameters, str) else parameters))
    numbers = [name for name in design.parameters if name not in design.system.contents]
    if not names:
        raise PfgenError(f"Name a parameter to fit, with --fit NAME. The model has: {', '.join(numbers)}.")
    for name in names:
        if name in design.system.contents:
            raise PfgenError(f"{name} is a file, and only a number can be fitted. Give it with --set {name}=PATH.")
        if name not in numbers:
            raise unknown_name("parameter", str(name), numbers)
    return names


def _open_side(coordinate: Coordinate, low: float, high: float) -> str | None:
    sides = {(True, True): "either side", (True, False): "below", (False, True): "above"}
    return sides.get((low <= coordinate.low, high >= coordinate.high))


def _doubts(result: Fit, maximum: Maximum) -> Iterable[str]:
    for name, side in result.undetermined.items():
        yield (
            f"The log cannot determine {name}: values far {'to either side of' if side == 'either side' else side} "
            f"{result.parameters[name]:.4g} explain it as well. Set {name} from what you know of it, or give a log in "
            "which it matters more."
        )
    if not maximum.settled:
        yield "The search did not settle, so this may not be the maximum. Fit again, starting from these values."
    if maximum.flagged_steps:
        yield (
            f"With the fitted values, {maximum.flagged_steps:,} steps are still lost or saturated, which distorts the "
            "fit. `pfgen run` shows which. Widen the states' ranges, or allow for outliers."
        )
    if result.particles and maximum.noise > _TOO_NOISY:
        remedy = "Use more --particles or" if result.particles < MAX_PARTICLES else "Use"
        yield (
            f"With {result.particles:,} particles the log-likelihood varies by {maximum.noise:.3g} from run to run, so "
            f"fitted noise levels may be too high. {remedy} fewer --steps."
        )
