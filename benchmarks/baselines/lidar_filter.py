"""Builds and runs the C filters for `lidar`, with a design's own parameters and field."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import pfgen
from baselines import Timed
from baselines.c_filter import FLAGS
from pfgen.logs import Row

_AVX2_ONLY = ["-mno-avx512f", "-mprefer-vector-width=256"]
FORMS = {
    "AVX-512, loads": ("avx512.c", "__AVX512BW__", []),
    "AVX-512, gathers": ("avx512.c", "__AVX512BW__", ["-DGATHER"]),
    "AVX2, loads": ("avx2.c", "__AVX2__", _AVX2_ONLY),
    "AVX2, gathers": ("avx2.c", "__AVX2__", [*_AVX2_ONLY, "-DGATHER"]),
}
"""Each one's source, what it needs of the processor, and its flags."""


def forms() -> list[str]:
    """Those that this processor can run."""
    macros = subprocess.check_output(["cc", *FLAGS, "-dM", "-E", "-"], input="", text=True)
    return [name for name, (_, needed, _) in FORMS.items() if needed in macros]


def run(form: str, design: pfgen.Design, rows: Sequence[Row], *, repeats: int = 1) -> Timed:
    system, here = design.system, Path(__file__).parent
    names = [variable.name for variable in (*system.inputs, *system.observations)]
    readings = np.array([[row.values.get(name, 0) for name in names] for row in rows], np.float32)
    source, _, flags = FORMS[form]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "filter")
        Path(folder, "scene.h").write_text(scene(design))
        sources = [f"-I{here}", f"-I{here / 'lidar'}", f"-I{folder}", here / "main.c", here / "lidar" / source]
        subprocess.check_call(["cc", *FLAGS, *flags, f"-DPARTICLES={design.particles}", *sources, "-lm", "-o", program])
        command = [program, *map(str, (len(rows), design.seed, repeats))]
        output = subprocess.check_output(command, input=readings.tobytes())
    numbers = np.frombuffer(output, np.float32).astype(float)
    return Timed(numbers[1:].reshape(len(rows), -1), numbers[0] / len(rows))


def scene(design: pfgen.Design) -> str:
    """A header with the parameters, which a core has built in too, and the very codes that the core holds."""
    [field] = design.system.tables
    x, y, _ = design.system.states
    cell = design.parameters["cell"]
    reals = {name: value for name, value in design.parameters.items() if name not in ("map", "beams")}
    reals |= {"field_x": x.low - cell, "field_y": y.low - cell, "lowest_level": field.low, "level_step": field.step}
    counts = {"beams": design.parameters["beams"], "highest_code": field.top_code}
    counts |= dict(zip(("columns", "rows"), field.shape, strict=True))
    return "\n".join(
        [
            *(f"#define {name.upper()} ({float(value)!r}f)" for name, value in reals.items()),
            *(f"#define {name.upper()} {int(value)}" for name, value in counts.items()),
            f"static const unsigned char CODES[] = {{{','.join(map(str, field.codes.flat))}}};\n",
        ]
    )
