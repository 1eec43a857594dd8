"""`pfgen.generate`: write a core, and what goes with it."""

import os
import tomllib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pfgen.bundle.files import bundle_files
from pfgen.design import Design
from pfgen.design_file import design_toml
from pfgen.engines.fixed_point import assess
from pfgen.hdl.verilog.export import verilog
from pfgen.sim.core.vectors import testbench_actions
from pfgen.support import progress
from pfgen.support.escaping import check_name, identifier
from pfgen.support.files import PathLike, output_folder


@dataclass(frozen=True)
class Generated:
    name: str
    files: tuple[Path, ...]
    """The Verilog comes first."""
    cycles_per_step: int
    latency_cycles: int

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        timing = f"a step every {self.cycles_per_step:,} clocks, with a latency of {self.latency_cycles:,}"
        return "\n".join([f"Module {self.name}: {timing}.", *(f"  {file}" for file in self.files)])


def generate(
    design: Design, output: PathLike, *, name: str | None = None, inputs: Iterable[PathLike] = ()
) -> Generated:
    """Write NAME.v into the folder `output`, with its datasheet, C header, testbench, constraints and design file.

    `name` also names the top module, and is MODEL_filter by default. None of the files `inputs` is ever changed.
    If fixed point falls short of float on a short drawn log, a `PfgenWarning` and the datasheet say so.
    """
    name = check_name(identifier(f"{design.system.name.lower()}_filter") if name is None else name)
    inputs = list(inputs)
    with output_folder(output, inputs) as folder, progress.task("Generating Verilog"):
        texts = bundle_files(design, name, verilog(design, name), testbench_actions(design), str(assess(design)))
        texts[f"{name}.toml"] = design_toml(design, output)
        for file, text in texts.items():
            if not (file.endswith(".toml") and _is_own_design_file(Path(output, file), text, inputs)):
                (folder / file).write_bytes(text.encode(errors="replace"))
    return Generated(name, tuple(Path(output, file) for file in texts), design.cycles_per_step, design.latency_cycles)


def _is_own_design_file(path: Path, text: str, inputs: list[PathLike]) -> bool:
    """Whether the bundle's design file is an input that already says what `text` does, and so may stay as it is."""
    if not (path.is_file() and any(os.path.isfile(source) and path.samefile(source) for source in inputs)):
        return False
    try:
        return tomllib.loads(path.read_text("utf-8-sig")) == tomllib.loads(text)
    except ValueError:
        return False
