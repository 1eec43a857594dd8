"""Holds netlists of every family and scheme to golden: `./run bench netlists [CASE ...]`.

The case `bundles` runs each scheme's own testbench under Verilator instead. It ends with status 1 if anything differs.
"""

import argparse
import subprocess
import sys
import tempfile
from typing import Any

import pfgen
from pfgen.schemes import hardware_schemes
from support.choices import chosen

STEPS = 8
TINY: dict[str, Any] = {"particles": 64, "lanes": 1, "outputs": "mean"}
CASES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "icebreaker": ("ice40-up5k", "growth", TINY | {"particles": 256, "bits": 9}),
    "ice40-imh": ("ice40-hx8k", "linear", TINY | {"scheme": "imh", "bits": 11}),
    "ice40-network": ("ice40-up5k", "linear", TINY | {"scheme": "network", "bits": 17}),
    "ecp5-iimh": ("ecp5-85f", "growth", TINY | {"scheme": "iimh", "particles": 1024, "lanes": 2}),
    "ecp5-split": ("ecp5-25f", "linear", TINY | {"scheme": "split", "bits": 24}),
    "xc7-systematic": ("xc7", "linear", TINY | {"particles": 1024, "bits": 20}),
    "xc7-disturbance": ("xc7z020", "linear", TINY | {"scheme": "disturbance", "bits": 10}),
}


def netlist_agrees(case: str) -> bool:
    target, model, options = CASES[case]
    result = pfgen.verify(pfgen.Design(model, **options), steps=STEPS, simulator="icarus", netlist=target)
    print(f"{case}: {result.mismatches} mismatches in {result.steps} steps", flush=True)
    return result.mismatches == 0


def bundle_passes(scheme: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        pfgen.generate(pfgen.Design("linear", scheme=scheme, **TINY), folder, name="tiny")
        build = "verilator --binary -Wno-lint -MAKEFLAGS 'OPT_FAST=-O0 OPT_GLOBAL=-O0' --top tiny_tb tiny_tb.v tiny.v"
        result = subprocess.run(f"{build} && obj_dir/Vtiny_tb", shell=True, cwd=folder, capture_output=True, text=True)
    passed = "PASS: tiny" in result.stdout
    print(f"{scheme} under Verilator: {'passes' if passed else result.stdout[-300:] + result.stderr}", flush=True)
    return passed


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}, bundles (default: all)")
    results = []
    for case in chosen(parser, parser.parse_args().cases, [*CASES, "bundles"], "cases"):
        results += map(bundle_passes, hardware_schemes()) if case == "bundles" else [netlist_agrees(case)]
    return all(results)


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else 1)
    except pfgen.PfgenError as error:
        sys.exit(str(error))
