"""The scaler against golden."""

import numpy as np

from pfgen.core.timing import scaler_clocks
from pfgen.golden.schemes.parts.lane_scaler import scale
from pfgen.hdl.schemes.parts.lane_scaler import LaneScaler
from pfgen.sim.benches.scaler import hard_log_weights
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal


def check_lane_scaler(lanes: int, count: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Run hard steps back to back, with a gap here and there."""
    rng = np.random.default_rng(seed)
    steps = hard_log_weights(rng, lanes, count)
    clocks = np.cumsum(rng.choice([1, 1, 1, 3], count * len(steps)))
    length = clocks[-1] + scaler_clocks(lanes) + 1
    valid, last = np.isin(np.arange(length), clocks), rng.integers(2, size=length)
    last[clocks] = np.arange(len(clocks)) % count == count - 1
    log_weight = rng.integers(-(2**16), 2**16, (length, lanes))
    log_weight[clocks] = np.concatenate(steps, axis=1).T
    trace = run_block(LaneScaler(lanes), {"valid": valid, "last": last, "log_weight": log_weight}, simulator=simulator)

    outputs = trace.when("scaled.valid")
    expect_equal("clock", outputs.clocks, clocks + scaler_clocks(lanes))
    golden = [scale(step) for step in steps]
    for name in ("weight", "exponent", "shift"):
        outputs.expect({f"scaled.{name}": np.concatenate([getattr(step, name).T for step in golden])})
    outputs.expect({"scaled.last": last[clocks]})
    trace.at(trace["scaled.valid"] == 0).expect({"scaled.weight": 0, "scaled.shift": 0})
