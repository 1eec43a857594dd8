"""`pfgen.generate`: write a core, and what goes with it."""

import os
import tomllib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfgen.bundle.files import bundle_files
from pfgen.design import Design
from pfgen.design_file import design_toml
from pfgen.engines.fixed_point import assess
from pfgen.errors import PfgenWarning
from pfgen.hdl.verilog.export import verilog
from pfgen.sim.core.vectors import testbench_actions
from pfgen.support import progress
from pfgen.support.escaping import check_name, identifier
from pfgen.support.files import PathLike, output_folder
from pfgen.synth.devices.targets import DEFAULT_TARGET, TARGETS
from pfgen.synth.estimate.forecast import Estimate, Forecast
from pfgen.synth.report.report import Report
from pfgen.synth.report.tables import resource_table


@dataclass(frozen=True)
class Generated:
    name: str
    files: tuple[Path, ...]
    """The Verilog comes first."""
    cycles_per_step: int
    latency_cycles: int
    estimate: Report
    """As `synthesise` gives it with `estimate`, for the default target."""

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "estimate": self.estimate.as_dict()}

    def __str__(self) -> str:
        timing = f"a step every {self.cycles_per_step:,} clocks, with a latency of {self.latency_cycles:,}"
        usage = self.estimate.implementation.synthesis
        lines = [f"Module {self.name}: {timing}.", *(f"  {file}" for file in self.files), ""]
        lines += [f"Estimated for {usage.target.name}; for another device, use `pfgen synth --estimate --target T`."]
        return "\n".join([*lines, resource_table(usage, usage.blocks).text()])


def generate(
    design: Design, output: PathLike, *, name: str | None = None, inputs: Iterable[PathLike] = ()
) -> Generated:
    """Write NAME.v into the folder `output`, with its datasheet, C header, testbench, constraints and design file.

    `name` also names the top module, and is MODEL_filter by default. None of the files `inputs` is ever changed.
    If fixed point falls short of float on a short drawn log, a `PfgenWarning` and the datasheet say so.
    Another warns of a core that is estimated to fit no listed device.
    """
    name = check_name(identifier(f"{design.system.name.lower()}_filter") if name is None else name)
    inputs = list(inputs)
    with output_folder(output, inputs) as folder, progress.task("Generating Verilog"):
        texts = bundle_files(design, name, verilog(design, name), testbench_actions(design), str(assess(design)))
        texts[f"{name}.toml"] = design_toml(design, output)
        estimate = _estimate(design)
        for file, text in texts.items():
            if not (file.endswith(".toml") and _is_own_design_file(Path(output, file), text, inputs)):
                (folder / file).write_bytes(text.encode(errors="replace"))
    files = tuple(Path(output, file) for file in texts)
    return Generated(name, files, design.cycles_per_step, design.latency_cycles, estimate)


def _estimate(design: Design) -> Report:
    forecast = Forecast.of_core(design)
    report = Report(design, Estimate(forecast.on(TARGETS[DEFAULT_TARGET])))
    if not report.fits:
        usages = (forecast.on(target) for target in TARGETS.values())
        nearest = min(usages, key=lambda usage: max(usage.total.shares(usage.target.capacity).values()))
        if nearest.overflows:
            lines = [f"The core is estimated to fit no listed device. The nearest is {nearest.target.name}."]
            warnings.warn(" ".join([*lines, *nearest.shortages(design)]), PfgenWarning, stacklevel=3)
    return report


def _is_own_design_file(path: Path, text: str, inputs: list[PathLike]) -> bool:
    """Whether the bundle's design file is an input that already says what `text` does, and so may stay as it is."""
    if not (path.is_file() and any(os.path.isfile(source) and path.samefile(source) for source in inputs)):
        return False
    try:
        return tomllib.loads(path.read_text("utf-8-sig")) == tomllib.loads(text)
    except ValueError:
        return False
