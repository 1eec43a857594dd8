"""Run drawn models that have exact answers, and count those that are right, warned of, or wrong in silence."""

import argparse
import dataclasses
import json
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from exact_models import draw_case
from exact_models.trial import PARTICLES, attempt, remedies

Record = dict[str, Any]
LEAST_RIGHT, MOST_WARNED = 0.95, 0.02
MORE_PARTICLES = 16


def measure(seed: int, bits: int | None, folder: Path | None) -> Record:
    started, case = time.process_time(), draw_case(seed)
    if folder:
        case.write(folder / str(seed))
    record: Record = {"seed": seed, "bits": bits, "family": case.family, "traits": case.traits}
    for engine in ("float", "golden"):
        outcome = attempt(case, case.source, engine, bits)
        record[engine] = {**dataclasses.asdict(outcome), "verdict": outcome.verdict}
    if record["float"]["verdict"] == outcome.verdict == "WRONG IN SILENCE":
        # No arithmetic can make up for too few particles, so show that those are all that was wrong.
        for engine in ("float", "golden"):
            if attempt(case, case.source, engine, bits, MORE_PARTICLES * PARTICLES).verdict == "right":
                record[engine]["verdict"] = f"wrong, but right with {MORE_PARTICLES} times the particles"
    record["remedies"] = remedies(case, bits) if outcome.warnings else {}
    return record | {"seconds": time.process_time() - started}


def describe(record: Record) -> str:
    golden = record["golden"]
    errors = "mean {:.3f}  sd {:+.3f}  log-likelihood {:+.2f}".format(*golden["errors"]) if golden["errors"] else ""
    notes = [golden["refusal"], *golden["warnings"]]
    notes += [f"check: {remedy} -> {verdict}" for remedy, verdict in record["remedies"].items()]
    if record["float"]["verdict"] != "right":
        notes.append(f"float: {record['float']}")
    heading = f"{record['seed']:3} {record['family']:16} {golden['verdict']:17} {errors}  {record['seconds']:.1f} s"
    return "\n      ".join([heading, *filter(None, notes)])


def summarise(records: list[Record]) -> bool:
    """Print the counts, and say whether they meet the targets."""
    print(f"\n{len(records)} models in {sum(record['seconds'] for record in records):.0f} CPU-seconds")
    for engine in ("float", "golden"):
        counts = Counter(record[engine]["verdict"] for record in records)
        print(f"{engine}: " + "; ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    followed = [verdict for record in records for verdict in record["remedies"].values()]
    uncured = sum(bool(record["golden"]["warnings"]) and not record["remedies"] for record in records)
    print(f"{followed.count('right')} of {len(followed)} remedies made their case right; {uncured} warnings had none")
    print("Models with each trait, and its largest value:")
    for trait in sorted({trait for record in records for trait in record["traits"]}):
        values = [record["traits"][trait] for record in records if record["traits"].get(trait)]
        print(f"  {trait:15} {len(values):4} {max(values, default=0):10.3g}")
    right = counts["right"] + counts["right, but warned"]
    often_right = right >= LEAST_RIGHT * len(records) or records[0]["bits"] is not None
    seldom_warned = counts["right, but warned"] < MOST_WARNED * max(right, 1)
    return often_right and seldom_warned and not counts["WRONG IN SILENCE"] and set(followed) <= {"right"}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, help="models to run, even if RECORD has them")
    parser.add_argument("--count", type=int, default=500, help="without seeds, run 0 to COUNT - 1 (default: 500)")
    parser.add_argument("--bits", type=int, help="force this width, to put the warnings and remedies to work")
    parser.add_argument("--record", type=Path, help="a file that keeps each result, and from which a run resumes")
    parser.add_argument("--write", type=Path, metavar="DIR", help="write each model, log and answer into DIR/SEED")
    arguments = parser.parse_args()

    kept = arguments.record.read_text().splitlines() if arguments.record and arguments.record.exists() else []
    records = {record["seed"]: record for record in map(json.loads, kept) if record["bits"] == arguments.bits}
    for seed in arguments.seeds or [seed for seed in range(arguments.count) if seed not in records]:
        records[seed] = measure(seed, arguments.bits, arguments.write)
        print(describe(records[seed]), flush=True)
        if arguments.record:
            with arguments.record.open("a") as file:
                print(json.dumps(records[seed]), file=file)
    return int(not summarise(list(records.values())))


if __name__ == "__main__":
    sys.exit(main())
