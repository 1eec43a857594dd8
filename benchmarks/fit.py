"""Fit q and r to 1,500 drawn steps of `growth`, from values five times off: `./run bench fit`.

It ends with status 1 if either is more than 25% from the truth, or if a fit takes over 2 minutes.
"""

import argparse
import sys
import time

import pfgen
from pfgen.cli.console import reporting

TRUTH = {"q": 10.0, "r": 1.0}
STARTS = {"low-high": (0.2, 5), "high-low": (5, 0.2), "low-low": (0.2, 0.2), "high-high": (5, 5)}
STEPS = 1500
TOLERANCE = 0.25
MOST_SECONDS = 120


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--start", action="append", choices=STARTS, help="which way q and r are off (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="of the log")
    parser.add_argument("--workers", type=int, default=2, help="cores to use (default: 2)")
    arguments = parser.parse_args()
    design = pfgen.Design("growth", parameters=TRUTH, seed=arguments.seed)
    log = pfgen.sample(design, steps=STEPS).log
    missed = []
    for name in arguments.start or STARTS:
        start = {key: value * factor for (key, value), factor in zip(TRUTH.items(), STARTS[name], strict=True)}
        began = time.monotonic()
        with reporting():
            found = pfgen.fit(design.replace(parameters=start), log, TRUTH, workers=arguments.workers, fresh=True)
        seconds = time.monotonic() - began
        error = max(abs(found.parameters[key] / value - 1) for key, value in TRUTH.items())
        print(found, f"{name}: at most {error:.1%} off, in {seconds:.0f} s\n", sep="\n")
        if error > TOLERANCE or seconds > MOST_SECONDS:
            missed.append(name)
    if missed:
        print(f"MISSED: {', '.join(missed)}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
