"""ParentSearch against a plain search of sorted keys."""

import numpy as np

from pfgen.golden.schemes.parts.search_keys import search
from pfgen.hdl.schemes.parts.parent_search import ParentSearch
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal


def check_parent_search(slots: int, *, varying: bool = False, seed: int = 0, simulator: str = "icarus") -> None:
    """Search each set of keys while the next is written: spread out, with many ties, all equal, and one big step."""
    rng = np.random.default_rng(seed)
    key_width = 12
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

    block = ParentSearch(slots, key_width, varying)
    period = slots + block.latency + 1
    writes = (period * np.arange(len(keys))[:, np.newaxis] + np.arange(slots)).ravel()
    reads = writes + slots + 1
    stimulus = {name: np.zeros(reads[-1] + period, np.int64) for name in ("key_valid", "key_last", "key", "target")}
    counts = np.array([slots, *(rng.integers(1, slots, size=len(keys) - 1) if varying else [slots] * (len(keys) - 1))])
    # A shorter set starts late, so that it ends with the others.
    late_writes = writes.reshape(keys.shape) + (slots - counts)[:, np.newaxis]
    used = np.arange(slots) < counts[:, np.newaxis]
    stimulus["key_valid"][late_writes[used]] = 1
    stimulus["key_last"][writes[slots - 1 :: slots]] = 1
    stimulus["key"][late_writes[used]] = keys[used]
    stimulus["target"][reads] = targets.ravel()

    trace = run_block(block, stimulus, simulator=simulator)
    expected = np.minimum(search(keys, targets), counts[:, np.newaxis] - 1)
    expect_equal("parent", trace["parent"][reads + block.latency].reshape(keys.shape), expected)
