"""Holds `synth --estimate` to Yosys: `./run bench estimate [PART ...]`.

A part is a built-in model, at two sizes; `schemes`, which is `growth` under each other scheme; or `up5k`, which checks
that the smallest core fits that device. The smallest cores come first, and Yosys's results are cached, so a run can be
stopped and taken up again. A missed target ends this with status 1.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import pfgen as pf
from pfgen.models import BUILT_IN
from pfgen.schemes import hardware_schemes
from pfgen.synth.tools.find import find_yosys
from support.choices import chosen

SIZES = ({"lanes": 1, "particles": 256}, {"lanes": 2, "particles": 1024})
TARGETS = ("ecp5-85f", "xc7")
SMALLEST = {"lanes": 1, "particles": 256, "bits": 16, "outputs": "mean"}
MOST_SECONDS = 2.0
LUT_SHARE, BLOCK_SHARE = 0.2, 0.1

Case = tuple[str, dict[str, Any], str]
"""A model, its options and a target."""


def cases(part: str, targets: list[str]) -> Iterator[Case]:
    if part == "up5k":
        yield "growth", SMALLEST, "ice40-up5k"
    elif part == "schemes":
        others = [scheme for scheme in hardware_schemes() if scheme != "systematic"]
        yield from (("growth", {"scheme": s, "particles": 256}, target) for s in others for target in targets)
    else:
        yield from ((part, size, target) for size in SIZES for target in targets)


def smallest_first(wanted: list[Case]) -> list[Case]:
    def luts(case: Case) -> int:
        return pf.synthesise(pf.Design(case[0], **case[1]), estimate=True).total.luts

    return sorted(wanted, key=luts)


def estimated(words: list[str]) -> tuple[dict[str, Any], float, float]:
    """The whole command's result, and its seconds by the clock and on the processor."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began, used_before = time.perf_counter(), used()
    command = [sys.executable, "-m", "pfgen", "synth", *words, "--estimate", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout), time.perf_counter() - began, used() - used_before


def measure(model: str, options: dict[str, Any], target: str) -> list[str]:
    """Prints a row, and returns what it misses."""
    words = [model, *(f"--{name}={value}" for name, value in options.items()), f"--target={target}"]
    found, seconds, processor_seconds = estimated(words)
    real = pf.synthesise(pf.Design(model, **options), target).as_dict()
    allowed = {"luts": LUT_SHARE * real["luts"]} | {key: max(BLOCK_SHARE * real[key], 1) for key in ("brams", "dsps")}
    missed = [key for key, most in allowed.items() if abs(found[key] - real[key]) > most]
    missed += ["time"] * (seconds >= MOST_SECONDS) + ["fit"] * (options == SMALLEST and not real["fits"])
    name = " ".join([model, *map(str, options.values()), target])
    luts, ffs = (f"{found[key]:>7,} {real[key]:>7,} {found[key] / real[key] - 1:>+5.0%}" for key in ("luts", "ffs"))
    blocks = " ".join(f"{found[key]:>5g} {real[key]:>5g}" for key in ("brams", "dsps"))
    verdict = f"MISSED {', '.join(missed)}" if missed else "met"
    print(f"{name:<36} {luts} {ffs} {blocks} {seconds:>5.1f} {processor_seconds:>4.1f}  {verdict}", flush=True)
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--target", action="append", metavar="T", help=f"repeats (default: {', '.join(TARGETS)})")
    arguments = parser.parse_args()
    parts = chosen(parser, arguments.parts, ["up5k", *BUILT_IN, "schemes"], "parts")
    print(f"Each estimate, then Yosys. Targets: LUTs within {LUT_SHARE:.0%}, RAMs and DSPs within {BLOCK_SHARE:.0%} or")
    print(f"one block, and under {MOST_SECONDS:g} s by the clock. {find_yosys().version}.\n")
    print(f"{'Core':<36} {'LUTs':>21} {'Flip-flops':>21} {'RAMs':>11} {'DSPs':>11} {'s':>5} {'CPU':>4}")
    wanted = [case for part in parts for case in cases(part, arguments.target or list(TARGETS))]
    rows = [measure(*case) for case in smallest_first(wanted)]
    print(f"\n{sum(not missed for missed in rows)} of {len(rows)} rows met.")
    return int(any(rows))


if __name__ == "__main__":
    sys.exit(main())
