"""`pfgen.explore`: accuracy against step time against area."""

import functools
import itertools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pfgen.design import Design
from pfgen.design_file import save_design
from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs.sources import source_files
from pfgen.reporting import study_plots
from pfgen.reporting.outputs import check_outputs
from pfgen.studies.exploration.candidates import build, score
from pfgen.studies.exploration.constraints import Constraints
from pfgen.studies.exploration.result import Exploration, find_binding
from pfgen.studies.exploration.search import Search, may_meet_deadline, shortlist, size, unbeaten
from pfgen.studies.grid import EVERY_SCHEME, listed, parse_schemes, shapes
from pfgen.studies.jobs.runner import Runner, count_of
from pfgen.studies.logs import study_logs
from pfgen.support import progress
from pfgen.support.files import PathLike
from pfgen.synth.devices.targets import DEFAULT_TARGET, find_target
from pfgen.synth.flow import check_request

_USUAL = {"particles": [64, 256, 1024, 4096], "lanes": [1, 2, 4, 8, 16], "bits": [12, 15, 18]}


def explore(
    design: Design,
    log: Any = None,
    *,
    target: str = DEFAULT_TARGET,
    deadline: float | str | None = None,
    budget: str | Mapping[str, float | str] | None = None,
    clock_mhz: float | None = None,
    route: bool = False,
    schemes: Iterable[str] = (),
    particles: Iterable[int] = (),
    lanes: Iterable[int] = (),
    bits: Iterable[int] = (),
    terms: Iterable[int] = (),
    runs: int = 4,
    steps: int | None = None,
    syntheses: int = 8,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Exploration:
    """Sweep the design's scheme, particles, lanes and bits for the most accurate core that meets the constraints.

    `terms` are swept too if any are given. A design whose estimate is far over the budget is not synthesised.
    `deadline` is microseconds, or text such as "0.2ms". `budget` is a share of the device such as "25%", or limits
    such as {"luts": 8000}. Step times assume `clock_mhz`, unless `route`. Once the best is found, up to `syntheses`
    more designs fill in the front. `output` names a design file for the best, and `plot` an image. If no design meets
    the constraints, neither is written: see `Exploration.binding` and `Exploration.check`. The rest is as `compare`.
    """
    design = design.for_log(log, columns)
    constraints = Constraints.parse(find_target(target), deadline, budget, clock_mhz, route)
    runs, syntheses = count_of("runs", runs), count_of("syntheses", syntheses, least=0)
    runner = Runner(workers, scheduler, fresh=fresh)
    check_outputs([output], [plot], source_files(log))
    check_request(target, route, 1)
    chosen = parse_schemes(listed(schemes) or EVERY_SCHEME, hardware=True)
    tried = shapes(chosen, _values(design, "particles", particles), _values(design, "lanes", lanes))
    combinations = itertools.product(tried, _values(design, "bits", bits), _values(design, "terms", terms))
    options = [shape | {"bits": width, "terms": count} for shape, width, count in combinations]
    designs = _compile(design, options)
    logs = dict(
        zip(designs, study_logs(designs, log, columns, runs, steps, time=time, time_unit=time_unit), strict=True)
    )
    in_time = [design for design in designs if may_meet_deadline(design, constraints)]

    with runner:
        candidates = shortlist(score(runner, in_time, logs)) if in_time else []
        search = Search(candidates, constraints, functools.partial(build, runner, constraints))
        search.find_best()
        if not search.best and search.built and (least := min(search.built.values(), key=lambda b: b.area)).is_pruned:
            # That nothing fits is Yosys's to say.
            (confirmed,) = build(runner, constraints, [c for c in candidates if c.design == least.design], prune=False)
            search.built[least.design] = confirmed
            search.find_best()
        if search.best:
            search.fill_front(syntheses)
        elif in_time:
            # Whether anything fits at all, at any speed, tells which constraint binds.
            smallest = {d.scheme: d for d in sorted(designs, key=size, reverse=True)}
            search.synthesise(score(runner, list(smallest.values()), logs))

    measured, best = list(search.built.values()), search.best
    built, pruned = ([each for each in measured if each.is_pruned == wanted] for wanted in (False, True))
    front = sorted(unbeaten(search.feasible, lambda b: (b.error, b.step_us, b.area)), key=lambda b: b.error)
    funnel = {"valid": len(designs), "in_time": len(in_time), "shortlisted": len(candidates), "synthesised": len(built)}
    binding = None if best else find_binding(constraints, min(designs, key=lambda d: d.cycles_per_step), measured)
    exploration = Exploration(design.system.name, constraints, funnel, built, front, best, binding, pruned)
    if best and output is not None:
        save_design(best.design, output)
    if best and plot is not None:
        study_plots.save(study_plots.front_figure(exploration), plot)
    return exploration


def _values(design: Design, option: str, given: Iterable[int]) -> list[int]:
    """A value that no design could have is refused, where a combination that does not work is only left out."""
    for value in (values := listed(given)):
        plain: dict[str, Any] = {"lanes": 1, option: value}
        Design(design.system, control=design.control, filters=design.filters, **plain)
    return values or _USUAL.get(option, [getattr(design, option)])


def _compile(design: Design, options: Sequence[Mapping[str, Any]]) -> list[Design]:
    """The combinations that can be built. A value that is in none of them is probably a mistake, and is named."""
    designs, used = [], set()
    errors: dict[tuple[str, Any], PfgenError] = {}
    with progress.task("Compiling") as update:
        for index, combination in enumerate(options):
            try:
                candidate = design.replace(**combination)
                _ = candidate.datapath, candidate.cycles_per_step
            except PfgenError as error:
                errors |= dict.fromkeys(combination.items() - errors.keys(), error)
            else:
                designs.append(candidate)
                used |= set(combination.items())
            update(index / len(options))
    if not designs:
        raise next(iter(errors.values()))
    for name, value in sorted(errors.keys() - used, key=str):
        warnings.warn(f"--{name} {value} is left out: {errors[name, value]}", PfgenWarning, stacklevel=3)
    return designs
