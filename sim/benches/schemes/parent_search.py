"""ParentSearch against a plain search of sorted keys."""

import numpy as np
from numpy.typing import NDArray

from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.golden.schemes.parts.search_keys import cumulate, search, targets
from pfgen.hdl.schemes.parts.parent_search import ParentSearch
from pfgen.schemes.parts.search_keys import UNIFORM_BITS, Keys
from pfgen.sim.benches.schemes.cumulator import hard_log_weights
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
    wanted = np.where(rng.random(keys.shape) < 0.75, near_keys.clip(0, top - 1), rng.integers(top, size=keys.shape))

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
    stimulus["target"][reads] = wanted.ravel()
    stimulus |= {name: stimulus[name][:, np.newaxis] for name in ("key", "target")}

    trace = run_block(block, stimulus, simulator=simulator)
    expected = np.minimum(search(keys, wanted), counts[:, np.newaxis] - 1)
    expect_equal("parent", trace["parent"][reads + block.latency].reshape(keys.shape), expected)


def check_short_keys(slots: int, lanes: int = 2, *, seed: int = 0, simulator: str = "icarus") -> None:
    """A search that stores only short keys finds what whole keys would, however far and often the exponent rises."""
    rng = np.random.default_rng(seed)
    keys = Keys(slots)
    # Stairs of every height up to the short keys' whole range and beyond, which end at any slot.
    rises = [(rng.random(slots) < 6 / slots) * rng.integers(256 * nibbles, size=slots) for nibbles in range(1, 41)]
    log_weights = np.concatenate([hard_log_weights(rng, slots), np.cumsum(rises, axis=1) - 60_000])
    sums = cumulate(keys, scale(log_weights))
    uniforms = [0, *rng.integers(1 << UNIFORM_BITS, size=2).tolist()]
    wanted = np.concatenate([targets(keys, lane[-1:], uniforms[row % 3]) for row, lane in enumerate(sums)])

    def by_clock(rows: NDArray[np.int64]) -> NDArray[np.int64]:
        return rows.reshape(-1, lanes, slots).transpose(0, 2, 1).reshape(-1, lanes)

    block = ParentSearch(slots, keys, lanes=lanes)
    period = slots + block.latency + 1
    writes = (period * np.arange(len(sums) // lanes)[:, np.newaxis] + np.arange(slots)).ravel()
    reads = writes + slots + 1
    clocks = np.arange(reads[-1] + block.latency + 1)
    key, target = np.zeros((2, len(clocks), lanes), np.int64)
    key[writes], target[reads] = by_clock(sums), by_clock(wanted) % (1 << keys.short_width)
    flags = {"key_valid": np.isin(clocks, writes), "key_last": np.isin(clocks, writes[slots - 1 :: slots])}
    trace = run_block(block, {"key": key, "target": target, **flags}, simulator=simulator)
    expect_equal("parent", trace["parent"][reads + block.latency], by_clock(search(sums, wanted)))
