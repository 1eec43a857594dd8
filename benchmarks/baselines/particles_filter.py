"""Runs the `particles` library, which needs an older NumPy than pfgen and so gets an environment of its own."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from baselines import Timed
from pfgen.support.cache import cached

VERSION = "0.4"


def _install(folder: Path) -> None:
    uv = ["uv", "--quiet", "--system-certs"]
    subprocess.check_call([*uv, "venv", "--python", sys.executable, folder / "env"])
    subprocess.check_call([*uv, "pip", "install", "--python", folder / "env", f"particles=={VERSION}"])


def run(observations: list[float], *, particles: int = 1024, repeats: int = 1) -> Timed:
    python = cached("particles", f"{VERSION} {sys.executable}", _install) / "env" / "bin" / "python"
    job = json.dumps({"observations": observations, "count": particles, "repeats": repeats})
    result = json.loads(
        subprocess.check_output([python, Path(__file__).with_name("particles_job.py")], input=job.encode())
    )
    return Timed(np.array(result["estimates"]), result["seconds"] / len(observations))
