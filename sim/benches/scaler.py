"""The scaler against golden."""

import numpy as np
from numpy.typing import NDArray

from pfgen.core.estimator.schedule import octave_clocks, weight_clocks
from pfgen.core.estimator.weights import PHASE_BITS
from pfgen.formats.linear_weights import CLEAR
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.golden.exact.estimator.scaler import scale
from pfgen.hdl.estimator.scaler import Scaler
from pfgen.sim.block.harness import run_block


def hard_log_weights(rng: np.random.Generator, lanes: int, count: int) -> list[NDArray[np.int64]]:
    """Steps' log-weights as [lane, particle]: equal, at the ends of the range, ever rising, and far apart."""
    shape = (lanes, count)
    lowest, highest = CARRIED_LOG_WEIGHT.lowest, CARRIED_LOG_WEIGHT.highest
    alone = np.full(shape, lowest)
    alone[rng.integers(lanes), rng.integers(count)] = 0
    return [
        *(np.full(shape, code) for code in (0, lowest, highest)),
        alone,
        rng.integers(lowest, highest, shape),
        np.cumsum(rng.integers(0, 2**15 // count, shape), axis=1) // 8,
        np.cumsum(rng.integers(0, 2**16 // count, shape), axis=1),
        rng.integers(-200, 0, shape) + rng.integers(-1200, 0, (lanes, 1)),
        *(-np.rint(rng.normal(0, sd, shape) ** 2).astype(np.int64).clip(0, 2**16) for sd in (4, 12, 30, 90)),
    ]


def check_scaler(lanes: int, count: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Run hard steps back to back, with a gap here and there."""
    rng = np.random.default_rng(seed)
    steps = hard_log_weights(rng, lanes, count)
    clocks = np.cumsum(rng.choice([1, 1, 1, 3], count * len(steps)))
    length = clocks[-1] + weight_clocks(lanes) + 1
    valid, last = np.isin(np.arange(length), clocks), rng.integers(2, size=length)
    last[clocks] = np.arange(len(clocks)) % count == count - 1
    log_weight = rng.integers(-(2**16), 2**16, (length, lanes))
    log_weight[clocks] = np.concatenate(steps, axis=1).T
    stimulus = {"valid": valid, "last": last, "log_weight": log_weight}
    trace = run_block(Scaler(lanes, squares=True), stimulus, simulator=simulator)

    golden = [scale(step) for step in steps]
    for name in ("weight", "square"):
        trace.at(clocks + weight_clocks(lanes)).expect({name: np.concatenate([getattr(g, name).T for g in golden])})
    octaves = np.array([step.octave for step in golden])
    trace.at(clocks + octave_clocks(lanes)).expect({"octave": octaves.ravel()})
    rises = np.diff(octaves >> PHASE_BITS, prepend=CARRIED_LOG_WEIGHT.lowest)
    shifts = np.zeros(length, np.int64)
    shifts[clocks + octave_clocks(lanes) + 1] = np.minimum(rises, CLEAR).ravel()
    trace.expect({"shift": shifts})
