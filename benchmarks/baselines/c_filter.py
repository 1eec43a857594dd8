"""Builds and runs the filters in C."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from baselines import Timed

FLAGS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math"]


def variants() -> list[str]:
    """The implementations that this processor can run."""
    macros = subprocess.check_output(["cc", *FLAGS, "-dM", "-E", "-"], input="", text=True)
    return ["portable", "avx512"] if "__AVX512DQ__" in macros else ["portable"]


def run(
    model: str, variant: str, readings: ArrayLike, *, particles: int = 1024, seed: int = 0, repeats: int = 1
) -> Timed:
    """`readings` has a row for each step. `particles` is a power of two, from 64."""
    here, rows = Path(__file__).parent, np.ascontiguousarray(readings, np.float32)
    sources = [f"-I{here}", f"-I{here / model}", here / "main.c", here / model / f"{variant}.c"]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "filter")
        subprocess.check_call(["cc", *FLAGS, f"-DPARTICLES={particles}", *sources, "-lm", "-o", program])
        output = subprocess.check_output([program, *map(str, (len(rows), seed, repeats))], input=rows.tobytes())
    numbers = np.frombuffer(output, np.float32).astype(float)
    return Timed(numbers[1:].reshape(len(rows), -1), numbers[0] / len(rows))
