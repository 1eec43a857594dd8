"""The sorter against a stable sort."""

import numpy as np
from amaranth.hdl import signed

from pfgen.core.timing import sorter_latency
from pfgen.hdl.lib.sorter import Sorter
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_sorter(
    most: int, *, fewest: int | None = None, descending: bool, gaps: bool = False, simulator: str = "icarus"
) -> None:
    """Sort rising, falling, equal, tied, extreme and random batches, each straight after the one before."""
    rng = np.random.default_rng(most)
    limit = 1 << 9
    patterns = [
        np.arange(most) % limit,
        -(np.arange(most) % limit),
        np.zeros(most, np.int64),
        rng.integers(-2, 2, most),
        rng.choice([-limit, limit - 1], most),
        rng.integers(-limit, limit, most),
    ]
    least = fewest or most
    counts = [most, least, min(least + 1, most), *rng.integers(least, most + 1, 3).tolist()]
    sorter = Sorter(signed(10), most, fewest=fewest, descending=descending, gaps=gaps)
    with open_block(sorter, simulator=simulator) as block:
        for pattern, count in zip(patterns, counts, strict=True):
            keys = pattern[:count]
            arrivals = rng.integers(1, 4 if gaps else 2, count).cumsum() - 1
            valid, last, key = np.zeros((3, arrivals[-1] + 1), np.int64)
            valid[arrivals], last[-1], key[arrivals] = 1, 1, keys
            departures = arrivals[-1] + sorter_latency(count, varying=least < most) + np.arange(count)

            began = block.clock
            trace = block.run({"i.valid": valid, "i.last": last, "i.key": key}, departures[-1] + 1).when("o.valid")
            order = np.argsort(-keys if descending else keys, kind="stable")
            expect_equal("clocks", trace.clocks - began, departures)
            trace.expect({"o.index": order, "o.key": keys[order], "o.last": np.arange(count) == count - 1})
