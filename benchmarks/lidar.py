"""Localisation on a real map, against its targets: `./run bench lidar [PART ...] [--terms T ...]`.

It reads the folder that PFGEN_DATA names, rewrites those parts of docs/results/lidar.md, and ends with status 1 if a
target is missed.
"""

import argparse
import os
import sys

import pfgen
from lidar_parts import PAGE, Check, accuracy, resources, speed
from pfgen.support.text_table import TextTable
from support.choices import chosen
from support.performance_page import write_part

PARTS = {
    "speed": speed.compare,
    "accuracy": accuracy.track,
    "recovery": accuracy.recover,
    "rtl": accuracy.simulate,
    "area": resources.area,
    "tools": resources.tools,
}


def verdicts(checks: list[Check]) -> TextTable:
    rows = [[check.name, check.measured, check.target, "met" if check.met else "MISSED"] for check in checks]
    return TextTable(["Check", "Measured", "Target", ""], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    cores = list(speed.FIELD_BITS)
    parser.add_argument(
        "--terms", type=int, nargs="*", choices=cores, default=cores, help="the cores that speed routes"
    )
    arguments = parser.parse_args()
    names = chosen(parser, arguments.parts, PARTS, "parts")
    if not os.environ.get("PFGEN_DATA"):
        parser.error("PFGEN_DATA must name the folder of real recordings")
    missed = False
    for name in names:
        checks = list(speed.compare(arguments.terms) if name == "speed" else PARTS[name]())
        print(verdicts(checks).text(), end="\n\n", flush=True)
        if name != "speed":  # It writes fuller tables of its own.
            figures = TextTable(["Check", "Measured"], [[check.name, check.measured] for check in checks])
            write_part(name, figures.markdown(), page=PAGE)
        missed |= not all(check.met for check in checks)
    return int(missed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
