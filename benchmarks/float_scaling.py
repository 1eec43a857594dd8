"""How each float scheme's time and memory grow with its particles: `./run bench float_scaling [SCHEME ...]`.

It ends with status 1 if ten times the particles take more than 15 times either.
"""

import argparse
import sys
import time
import tracemalloc

import pfgen
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.schemes import SCHEMES
from pfgen.support.text_table import TextTable

# The top of the range, where NumPy's cost for each call no longer hides how an algorithm grows.
FEW, MANY = 6_400, 64_000
MOST_GROWTH = 15
STEPS, REPEATS = 8, 7
VARIANTS = ("network:rule=greedy", "network:rule=weighted", "disturbance:keep=systematic", "disturbance:children=auto")


def step_seconds(design: pfgen.Design, rows: list) -> float:
    tracker = FloatFilter(design)
    tracker.step(rows[0])
    began = time.thread_time()
    for row in rows[1:]:
        tracker.step(row)
    return (time.thread_time() - began) / (len(rows) - 1)


def peak_bytes(design: pfgen.Design, rows: list) -> int:
    tracemalloc.start()
    try:
        step_seconds(design, rows)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", metavar="SCHEME", help="default: all")
    lines, missed = [], []
    for scheme in parser.parse_args().schemes or [*SCHEMES, *VARIANTS]:
        designs = [pfgen.Design("growth", scheme=scheme, particles=count) for count in (FEW, MANY)]
        rows = list(draw_rows(designs[0].system, STEPS + 1, seed=0))
        step_seconds(designs[0].replace(particles=64), rows)  # Imports must not count as the smaller size's memory.
        memory = [peak_bytes(design, rows) / 1e6 for design in designs]
        # The sizes take turns and the best time of each counts, so that other work on the machine favours neither.
        timings = [[1e3 * step_seconds(design, rows) for design in designs] for _ in range(REPEATS)]
        seconds = [min(column) for column in zip(*timings, strict=True)]
        lines.append([scheme])
        for name, (few, many) in (("time", seconds), ("memory", memory)):
            lines[-1] += [f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}"]
            if many > MOST_GROWTH * few:
                missed.append(f"MISSED: the {name} of {scheme} grows more than {MOST_GROWTH} times")
    header = [text for unit in ("ms", "MB") for text in (f"{unit}, {FEW:,}", f"{unit}, {MANY:,}", "Ratio")]
    print(TextTable(["A step of growth", *header], lines).text(), *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
