"""`pfgen.generate`: write a core."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pfgen import progress
from pfgen.design import Design
from pfgen.files import PathLike, output_folder
from pfgen.hdl.export import verilog
from pfgen.names import check_name, identifier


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


def generate(design: Design, output: PathLike, *, name: str | None = None) -> Generated:
    """Write NAME.v into the folder `output`. `name` also names the top module, and is MODEL_filter by default."""
    name = check_name(identifier(f"{design.system.name.lower()}_filter") if name is None else name)
    with output_folder(output) as folder, progress.task("Generating Verilog"):
        (folder / f"{name}.v").write_text(verilog(design, name), "utf-8")
    return Generated(name, (Path(output, f"{name}.v"),), design.cycles_per_step, design.latency_cycles)
