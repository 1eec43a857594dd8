"""Runs MRPT's `pf-localization` (Debian's mrpt-apps) on a `lidar` design's map, settings and log.

It uses the map at its full resolution, and MRPT's own Gaussian model of the odometry.
"""

import cmath
import gzip
import math
import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import pfgen
from pfgen.logs import Row

_PROGRAMS = ("pf-localization", "ros-map-yaml2mrpt", "carmen2rawlog")
_FIELD_OPTIONS = struct.Struct("<4fIf")
"""In a saved grid: sigma_hit, z_hit, z_rand, range_max, the beams' stride, and the longest miss."""
_FIELD_DEFAULTS = _FIELD_OPTIONS.pack(0.35, 0.95, 0.05, 81, 5, 0.3)

_SETTINGS = """
[KLD_options]
[PF_options]
PF_algorithm=0
resamplingMethod=3
adaptiveSampleSize=0
BETA=1
sampleSize=1
powFactor={power}
[DummyOdometryParams]
minStdXY=0.1
minStdPHI=6
[MetricMap]
occupancyGrid_count=1
[LocalizationExperiment]
map_file=map.gridmap
rawlog_file=log.rawlog
logOutput_dir=out
3DSceneFrequency=-1
particles_count={particles}
init_PDF_mode=1
{start}
"""


def is_installed() -> bool:
    return all(map(shutil.which, _PROGRAMS))


def run(design: pfgen.Design, rows: Sequence[Row]) -> tuple[float, np.ndarray]:
    """The median of the seconds that it reports for a step, without its files and printing; and each step's x and y."""
    settings = design.parameters
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def call(*words: str) -> str:
            return subprocess.check_output(words, cwd=folder, stdin=subprocess.DEVNULL, text=True)

        call("ros-map-yaml2mrpt", "-q", "-i", settings["map"], "-d", ".")
        [saved] = folder.glob("*.gridmap*")
        (folder / "map.gridmap").write_bytes(_with_field_options(gzip.decompress(saved.read_bytes()), design))
        (folder / "log.txt").write_text("".join(_carmen_lines(design, rows)))
        call("carmen2rawlog", "-q", "-i", "log.txt", "-o", "log.rawlog")
        text = _SETTINGS.format(power=settings["power"], particles=design.particles, start="\n".join(_start(design)))
        (folder / "settings.ini").write_text(text)
        printed = call("pf-localization", "settings.ini")
        seconds = np.loadtxt(next(folder.glob("out_*/exec_times.txt")))
    places = re.findall(r"PDF estimation: \(\s*([-\d.e+]+),\s*([-\d.e+]+)", printed)
    return float(np.median(seconds)), np.array(places, float)[-len(rows) :]


def _with_field_options(grid: bytes, design: pfgen.Design) -> bytes:
    """The options in a saved grid override those of the settings file, and no program of MRPT's sets them."""
    if grid.count(_FIELD_DEFAULTS) != 1:
        raise pfgen.PfgenError("This version of MRPT saves a grid in another form. Version 2.5 is known to work.")
    sigma_hit, *others = (design.parameters[name] for name in ("sigma_hit", "z_hit", "z_rand", "range_max"))
    return gzip.compress(grid.replace(_FIELD_DEFAULTS, _FIELD_OPTIONS.pack(sigma_hit, *others, 1, 4 * sigma_hit)))


def _start(design: pfgen.Design) -> Iterator[str]:
    """A box with the start's mean and standard deviations."""
    settings = design.parameters
    for axis, mean, sd in (
        ("x", settings["x0"], settings["start_sd"]),
        ("y", settings["y0"], settings["start_sd"]),
        ("yaw_deg", math.degrees(settings["heading0"]), math.degrees(settings["start_heading_sd"])),
    ):
        yield f"init_PDF_min_{axis}={mean - math.sqrt(3) * sd}\ninit_PDF_max_{axis}={mean + math.sqrt(3) * sd}"


def _carmen_lines(design: pfgen.Design, rows: Sequence[Row]) -> Iterator[str]:
    """The log in CARMEN's format, after a line that fixes the odometry's origin. MRPT centres a scan on its scanner."""
    settings, beams = design.parameters, [variable.name for variable in design.system.observations]
    spread, reach = settings["angle_increment"] * (len(beams) - 1), settings["range_max"]
    position, heading = 0j, 0.0
    for step, values in enumerate([{"forward": 0, "left": 0, "turn": 0}, *(row.values for row in rows)]):
        position += complex(values["forward"], values["left"]) * cmath.exp(1j * heading)
        heading += values["turn"]
        ranges = " ".join(str(values.get(beam, reach)) for beam in beams)
        scanner = f"{position.real} {position.imag} {heading + settings['angle_min'] + spread / 2}"
        yield (
            f"ROBOTLASER1 0 {-spread / 2} {spread} {settings['angle_increment']} {reach} 0.01 0 {len(beams)} "
            f"{ranges} 0 {scanner} {position.real} {position.imag} {heading} 0 0 0 0 0 {step} robot {step}\n"
        )
