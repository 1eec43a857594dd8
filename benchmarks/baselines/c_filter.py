"""Builds and runs the filters in C."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from baselines import Timed

FLAGS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math"]


def variants() -> list[str]:
    """The implementations that this processor can run."""
    macros = subprocess.check_output(["cc", *FLAGS, "-dM", "-E", "-"], input="", text=True)
    return ["portable", "avx512"] if "__AVX512DQ__" in macros else ["portable"]


def run(variant: str, observations: list[float], *, particles: int = 1024, seed: int = 0, repeats: int = 1) -> Timed:
    """`particles` is a power of two, from 64."""
    sources = [Path(__file__).with_name(name) for name in ("main.c", f"{variant}.c")]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "growth")
        subprocess.check_call(["cc", *FLAGS, f"-DPARTICLES={particles}", *sources, "-lm", "-o", program])
        command = [program, *map(str, (len(observations), seed, repeats))]
        output = subprocess.check_output(command, input=np.array(observations, np.float32).tobytes())
    numbers = np.frombuffer(output, np.float32).astype(float)
    return Timed(numbers[1:].reshape(-1, 4), numbers[0] / len(observations))
