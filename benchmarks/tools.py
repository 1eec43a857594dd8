"""Time and memory of the commands, against their targets: `./run bench tools [PART ...]`.

Each command runs in a new process with an empty build cache, unless its row says "again". Memory is the peak of the
largest process. The part `plaza1` reads the folder that PFGEN_DATA names.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from support.choices import chosen
from support.real_logs import PLAZA1
from support.targets import Row

SMALLEST = ("--particles", "16", "--lanes", "1", "--set", "a=0.9")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def pfgen(folder: Path, *words: str) -> Cost:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        environment = {**os.environ, "PFGEN_CACHE": str(folder / "cache")}
        process = subprocess.Popen([sys.executable, "-m", "pfgen", *words], cwd=folder, env=environment, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"pfgen {' '.join(words)} ended with status {process.returncode}")
        output.seek(0)
        return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read())


def timed(name: str, cost: Cost, seconds: float | None = None, megabytes: float | None = None) -> Iterator[Row]:
    yield Row(name, cost.seconds, "s", seconds)
    yield Row("  processor time", cost.cpu_seconds, "s")
    yield Row("  memory", cost.megabytes, "MB", megabytes)


def start(folder: Path) -> Iterator[Row]:
    yield Row("pfgen --help", min(pfgen(folder, "--help").seconds for _ in range(3)), "s", 0.5)
    pfgen(folder, "generate", "linear", *SMALLEST, "-o", "warm")
    for lanes, seconds in ((4, 10), (16, 30)):
        cost = pfgen(folder, "generate", "growth", "--lanes", str(lanes), "-o", f"lanes{lanes}")
        yield from timed(f"generate growth, {lanes} lanes", cost, seconds)


def plaza1(folder: Path) -> Iterator[Row]:
    if not os.environ.get("PFGEN_DATA"):
        print("plaza1 is left out: PFGEN_DATA does not name the folder of real recordings")
        return
    log = Path(os.environ["PFGEN_DATA"], "plaza1.csv").absolute()
    command = ["run", "range_odometry", str(log), "--json", *(f"--set={pair}" for pair in PLAZA1.split()), "--engine"]
    yield from timed("plaza1, golden", pfgen(folder, *command, "golden"), 30, 1024)
    yield from timed("plaza1, rtl, with every build", pfgen(folder, *command, "rtl"), 120, 1024)
    again = pfgen(folder, *command, "rtl")
    yield from timed("plaza1, rtl, again", again)
    result = json.loads(again.output)
    clocks = result["steps"] * result["cycles_per_step"]
    yield Row("  speed, with start-up and golden", clocks / again.seconds, "clocks/s", at_least=100_000)


def scaling(folder: Path) -> Iterator[Row]:
    for rows in (10_000, 100_000, 1_000_000):
        pfgen(folder, "sample", "linear", *SMALLEST, "--steps", str(rows), "-o", f"{rows}.csv")
    for engine in ("float", "golden", "rtl"):
        # The first run only fills the cache, so that no build hides how the rest grows.
        _, short, long = (
            pfgen(folder, "run", "linear", f"{rows}.csv", *SMALLEST, "--engine", engine, "-o", "estimates.csv")
            for rows in (10_000, 100_000, 1_000_000)
        )
        yield from timed(f"a million rows, {engine}", long)
        yield Row("  time over that of 100,000 rows", long.seconds / short.seconds, "times", 12)
        yield Row("  memory over that of 100,000 rows", long.megabytes / short.megabytes, "times", 1.1)


def demo(folder: Path) -> Iterator[Row]:
    yield from timed("demo", pfgen(folder, "demo"), 180)


PARTS = {part.__name__: part for part in (start, plaza1, demo, scaling)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    names = chosen(parser, parser.parse_args().parts, PARTS, "parts")
    missed = 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            for row in PARTS[name](Path(folder)):
                print(row, flush=True)
                missed += not row.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
