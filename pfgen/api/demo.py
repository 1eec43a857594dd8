"""`pfgen.demo`: the whole way, from a built-in model to a synthesis report."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.api.generate import generate
from pfgen.api.run import Run, run
from pfgen.api.sample import sample
from pfgen.design import Design
from pfgen.sim.simulator.simulators import require
from pfgen.support import progress
from pfgen.support.files import PathLike, output_folder
from pfgen.support.text_table import TextTable
from pfgen.synth.devices.targets import DEFAULT_TARGET
from pfgen.synth.flow import check_request, implement
from pfgen.synth.report.report import Report
from pfgen.synth.report.tables import counts

# One state keeps the cores small: Yosys needs about two minutes for each core of a four-state model.
MODEL = "growth"
SCHEMES = ("systematic", "iimh")
STEPS = 100

_LOG, _ESTIMATES, _PLOT, _REPORT = "log.csv", "estimates.csv", "plot.png", "report.md"


@dataclass(frozen=True)
class DemoCore:
    run: Run
    report: Report
    files: Mapping[str, Path]

    def as_dict(self) -> dict[str, Any]:
        return {**self.run.as_dict(), **self.report.total.as_dict(), "files": dict(self.files)}

    def figures(self) -> dict[str, str]:
        measured = self.run.as_dict()
        errors = {f"RMSE of {name}": value for name, value in self.run.rmse.items()}
        areas = ("LUTs", "Flip-flops", "Block RAMs", "DSPs")
        return {
            "Mismatches with golden": f"{measured['mismatches']:,}",
            **{name: f"{value:.3f}" for name, value in errors.items()},
            "Period, clocks": f"{measured['cycles_per_step']:,}",
            "Latency, clocks": f"{measured['latency_cycles']:,}",
            **dict(zip(areas, counts(self.report.total), strict=True)),
        }


@dataclass(frozen=True)
class Demo:
    design: Design
    log: Path
    cores: Mapping[str, DemoCore]
    """By scheme."""

    @property
    def mismatches(self) -> int:
        return sum(core.run.verification.mismatches for core in self.cores.values() if core.run.verification)

    def as_dict(self) -> dict[str, Any]:
        cores = {scheme: core.as_dict() for scheme, core in self.cores.items()}
        return {"model": self.design.system.name, "log": self.log, "mismatches": self.mismatches, "cores": cores}

    def __str__(self) -> str:
        design = self.design
        title = (
            f"{design.system.name}: {design.particles:,} particles in {design.lanes} lanes, "
            f"simulated for {STEPS} steps and synthesised for {DEFAULT_TARGET}"
        )
        columns = [core.figures() for core in self.cores.values()]
        table = TextTable(
            ["Scheme", *self.cores], [[name, *(column[name] for column in columns)] for name in columns[0]]
        )
        places = [f"Log        {self.log}"]
        for core in self.cores.values():
            places += ["", *(f"{kind.capitalize():<10} {path}" for kind, path in core.files.items())]
        return "\n".join([title, "", table.text(), "", *places])


def demo(output: PathLike = "build/demo", *, simulator: str = "verilator") -> Demo:
    """Draw a log; then generate, simulate against golden and synthesise the default core and the 4-PE IIMH core."""
    require(simulator)
    check_request(DEFAULT_TARGET, route=False, route_seed=1)
    designs = _designs()
    cores = {}
    # Yosys takes longest, so it works in the background while the cores are simulated.
    with output_folder(output) as folder, ThreadPoolExecutor() as background:
        sample(designs[0], STEPS, output=folder / _LOG, keep=False)
        started = []
        for design in designs:
            core = generate(design, folder / design.scheme.name, name=f"{design.scheme.name}_filter")
            started.append((design, core, background.submit(implement, core.files[0].read_text("utf-8"), core.name)))
        runs = [_simulate(design, folder, simulator) for design in designs]
        for (design, core, synthesis), result in zip(started, runs, strict=True):
            scheme = design.scheme.name
            with progress.task(f"Synthesising {core.name} (the first use of Yosys adds a minute)"):
                report = Report(design, synthesis.result())
            (folder / scheme / _REPORT).write_text(report.markdown(), "utf-8")
            names = {"verilog": core.files[0].name, "estimates": _ESTIMATES, "plot": _PLOT, "report": _REPORT}
            cores[scheme] = DemoCore(result, report, {kind: Path(output, scheme, name) for kind, name in names.items()})
    return Demo(designs[0], Path(output, _LOG), cores)


def _designs() -> list[Design]:
    return [Design(MODEL, scheme=scheme, lanes=4) for scheme in SCHEMES]


def _simulate(design: Design, folder: Path, simulator: str) -> Run:
    own = folder / design.scheme.name
    return run(design, folder / _LOG, engine="rtl", simulator=simulator, output=own / _ESTIMATES, plot=own / _PLOT)
