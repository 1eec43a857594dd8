"""What `systematic:ess=0.5` gains on a state that hardly moves, and what it costs: `./run bench ess`.

It ends with status 1 if golden's KS distance to the Kalman posterior, or the clocks that a step gains, is too large.
"""

import argparse
import sys

import pfgen
from pfgen.cli.console import reporting
from pfgen.studies.accuracy import measure
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import draw_logs
from pfgen.support.text_table import TextTable

PARAMETERS = {"q": 1e-5, "r": 4}
STEPS = 300
LANES = (1, 4, 16)
MOST_KS = 0.072
MOST_EXTRA_CLOCKS = 8


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--engine", choices=("golden", "float"), default="golden")
    parser.add_argument("--workers", type=int, help="cores to use (default: all)")
    arguments = parser.parse_args()
    base = pfgen.Design("linear", parameters=PARAMETERS)
    logs = draw_logs(base, arguments.runs, STEPS)

    rows, missed = [], []
    with reporting(), Runner(arguments.workers) as runner:
        for lanes in LANES:
            always, sparing = (base.replace(lanes=lanes, scheme=text) for text in ("systematic", "systematic:ess=0.5"))
            before, after = (
                found.ks.mean() for found in measure(runner, [(always, logs), (sparing, logs)], arguments.engine)
            )
            extra = sparing.cycles_per_step - always.cycles_per_step
            rows.append([str(lanes), f"{before:.3f}", f"{after:.3f}", str(extra)])
            if after > MOST_KS or extra > MOST_EXTRA_CLOCKS:
                missed.append(f"MISSED: {lanes} lanes")
    print(TextTable(["Lanes", "KS, every step", "KS, `ess=0.5`", "More clocks"], rows).markdown(), *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
