"""ParentSearch against a plain search of sorted keys."""

import numpy as np

from pfgen.golden.keys import search
from pfgen.hdl.parent_search import ParentSearch
from pfgen.sim.block import run_block
from pfgen.sim.trace import expect_equal


def check_parent_search(slots: int, key_width: int = 12, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Search each set of keys while the next is written: spread out, with many ties, all equal, and one big step."""
    rng = np.random.default_rng(seed)
    top = 1 << key_width
    keys = np.sort(
        [
            rng.integers(top, size=slots),
            rng.choice([0, 1, top // 2, top - 1], size=slots),
            np.full(slots, top // 3),
            np.where(np.arange(slots) < rng.integers(slots), 0, top - 1),
            rng.integers(top, size=slots),
        ]
    )
    near_keys = rng.permuted(keys, axis=1) + rng.integers(-1, 2, size=keys.shape)
    targets = np.where(rng.random(keys.shape) < 0.75, near_keys.clip(0, top - 1), rng.integers(top, size=keys.shape))

    block = ParentSearch(slots, key_width)
    period = slots + block.latency + 1
    writes = (period * np.arange(len(keys))[:, np.newaxis] + np.arange(slots)).ravel()
    reads = writes + slots + 1
    stimulus = {name: np.zeros(reads[-1] + period, np.int64) for name in ("key_valid", "key_last", "key", "target")}
    stimulus["key_valid"][writes] = 1
    stimulus["key_last"][writes[slots - 1 :: slots]] = 1
    stimulus["key"][writes] = keys.ravel()
    stimulus["target"][reads] = targets.ravel()

    trace = run_block(block, stimulus, simulator=simulator)
    expect_equal("parent", trace["parent"][reads + block.latency].reshape(keys.shape), search(keys, targets))
