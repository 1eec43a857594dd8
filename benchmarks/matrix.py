"""Generate each built-in model with each hardware scheme at a small size, and verify it against golden."""

import argparse
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import pfgen
from pfgen.models import BUILT_IN

SCHEMES = (
    "systematic",
    "imh:burn_in=4",
    "iimh:burn_in=4",
    "network:rule=greedy,degree=3",
    "network:rule=stochastic,degree=3",
    "network:rule=weighted,degree=3",
    "split",
    "disturbance:children=2",
    "disturbance:children=auto,keep=systematic,max_children=3",
)
SMALL_FRAMES = {"columns": 16, "rows": 12, "box_x": 4, "box_y": 6, "box_width": 3, "box_height": 3}


def verify(model: str, scheme: str) -> str:
    """Empty if the core equals golden and keeps its stated timing."""
    design = pfgen.Design(model, scheme=scheme, parameters=SMALL_FRAMES if model == "colour_tracker" else {})
    design = design.replace(particles=16, lanes=min(design.lanes, 2))
    result = pfgen.verify(design, steps=10, simulator="icarus")
    if result.mismatches:
        return f"{result.mismatches} mismatches"
    late = result.cycles_per_step > design.cycles_per_step
    return f"period {result.cycles_per_step}, but {design.cycles_per_step} is stated" if late else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(BUILT_IN))
    pairs = list(itertools.product(parser.parse_args().models, SCHEMES))
    failures = 0
    with ProcessPoolExecutor() as pool:
        for (model, scheme), fault in zip(pairs, pool.map(verify, *zip(*pairs, strict=True)), strict=True):
            print(f"{model:20} {scheme:58} {fault or 'equals golden'}", flush=True)
            failures += bool(fault)
    print(f"{len(pairs) - failures} of {len(pairs)} passed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
