"""What marginalising gains on examples/inertial_terrain.py, in golden: `./run bench marginal`.

It ends with status 1 unless 1,024 marginalised particles are as accurate as 8,192 plain ones.
"""

import argparse
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

import pfgen
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.support.text_table import TextTable

MODEL = Path(__file__).parents[1] / "examples" / "inertial_terrain.py"
MARGINALISED = "vx,vy,ax,ay"
STEPS = 150
SETTLING_STEPS = 50
LOST_METRES = 100
CASES = [(1024, ""), (8192, ""), (1024, MARGINALISED)]


def position_error(design: pfgen.Design, flight: Sequence[Mapping[str, float]]) -> float:
    """The RMS distance from the truth, in metres, once the filter has settled."""
    golden = GoldenFilter(design)
    distances = []
    for row in flight:
        estimate = golden.step(row)
        distances.append(np.hypot(estimate["x"] - row["true_x"], estimate["y"] - row["true_y"]))
    return float(np.sqrt(np.mean(np.square(distances[SETTLING_STEPS:]))))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    runs = parser.parse_args().runs
    base = pfgen.Design(MODEL)
    flights = [list(draw_rows(base.system, STEPS, seed)) for seed in range(runs)]

    lines, medians = [], {}
    for particles, states in CASES:
        design = base.replace(particles=particles, marginalise=states)
        errors = np.array([position_error(design.replace(seed=seed), flight) for seed, flight in enumerate(flights)])
        medians[particles, states] = median = np.median(errors)
        lost = f"{(errors > LOST_METRES).sum()} of {runs}"
        lines.append([f"{particles:,}", states or "none", f"{median:.1f} m", lost, str(design.cycles_per_step)])
    header = ["Particles", "Marginalised", "Median error", f"Flights over {LOST_METRES} m off", "Clocks a step"]
    print(TextTable(header, lines).markdown())
    return int(medians[1024, MARGINALISED] > medians[8192, ""])


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
