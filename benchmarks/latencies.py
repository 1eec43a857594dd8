"""Raises each stated clock count by one, and checks the cores that it bears on: `./run bench latencies [NAME ...]`.

Each must still equal golden in the stated clocks, or stop at elaboration. Otherwise this ends with status 1.
"""

import argparse
import sys
from pathlib import Path

from pfgen.sim.benches.raised_clocks import WRONG, Count, outcomes, stated_counts
from pfgen.sim.benches.whole_core import SMALL_CORES

CORES_BY_FILE = {
    "hard_blocks": list(SMALL_CORES),
    "linear_weights": ["systematic", "split", "top"],
    "timing": ["systematic", "imh", "iimh"],
    "search_keys": ["systematic", "children"],
    "metropolis": ["imh", "iimh"],
    "log_sums": ["network", "top"],
    "disturbance": ["top"],
    "merger": ["split", "top"],
}
NOT_IN_A_FILTER = ("axi_lite", "registers")
"""The register port's counts, which the regression of a filter does not exercise."""


def cores_for(count: Count) -> list[str]:
    stem = Path(count.path).stem
    return CORES_BY_FILE.get(stem, [stem if stem in SMALL_CORES else "angles"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="constants (default: all)")
    names = parser.parse_args().names
    wrong = False
    for count in stated_counts():
        if Path(count.path).stem in NOT_IN_A_FILTER or (names and count.name not in names):
            continue
        found = dict(zip(cores_for(count), outcomes(count, cores_for(count)), strict=True))
        print(
            f"{count.path} {count.name}:", ", ".join(f"{core} {outcome}" for core, outcome in found.items()), flush=True
        )
        wrong |= WRONG in found.values()
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
