"""What the cores take of a device, and the tools of a computer."""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pfgen
import tools as commands
from lidar_parts import TARGET, Check, at_most, data, intel_core, mrclam6
from support.real_logs import INTEL

_FINE = "cell=0.1 field_bits=4"


def area() -> Iterator[Check]:
    terms = next(count for count in itertools.count(1) if not _may_fit(count + 1))
    report = pfgen.synthesise(intel_core(terms, _FINE), TARGET)
    yield Check(f"intel at 10 cm and 4 bits, {terms} terms", f"{report.total.brams:g} RAMs", "fits", report.fits)
    total = pfgen.synthesise(mrclam6(), TARGET).total
    yield at_most("`landmarks` for mrclam6", total.luts, 12_000, "LUTs")
    yield at_most("The same", total.dsps, 30, "DSPs")


def _may_fit(terms: int) -> bool:
    return pfgen.synthesise(intel_core(terms, _FINE), TARGET, estimate=True).fits


def tools() -> Iterator[Check]:
    design = ["--lanes=1", "--terms=30", f"--set=map={data('intel_map.yaml')}"]
    design += [f"--set={pair}" for pair in INTEL.split()]
    with tempfile.TemporaryDirectory() as folder:
        filtering = commands.pfgen(Path(folder), "run", "lidar", str(data("intel.csv")), *design)
        generating = commands.pfgen(Path(folder), "generate", "lidar", *design, "--control=axi-lite", "-o", "core")
    yield at_most("intel with golden", filtering.seconds, 20, "s")
    yield at_most("`generate`", generating.seconds, 60, "s")
    yield at_most("Its memory", generating.megabytes, 2048, "MB")
