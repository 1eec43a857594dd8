"""The network scheme's choice against its golden model."""

import numpy as np

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.golden.schemes.network import draw_neighbour
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.network.neighbour_choice import NeighbourChoice
from pfgen.schemes.network import UNIFORM_BITS
from pfgen.schemes.parts.log_sums import INHERITED
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal


def check_neighbour_choice(rule: str, degree: int, *, slots: int = 400, simulator: str = "icarus") -> None:
    """Neighbours whose weights are equal, tied, close or far apart, drawn with the extreme numbers too."""
    rng = np.random.default_rng(degree)
    spreads = rng.choice([1, 2, 100, 1000, 100_000], slots)
    log_weights = rng.integers(-spreads, spreads, (degree, slots), endpoint=False) * (spreads > 1)
    log_weights = log_weights.clip(LOG_WEIGHT.lowest + INHERITED.lowest, LOG_WEIGHT.highest)
    eighth = (1 << UNIFORM_BITS) // 8
    uniforms = rng.integers(-eighth, 9 * eighth, slots).clip(0, (1 << UNIFORM_BITS) - 1)

    block = NeighbourChoice(rule, degree, shape_of(CARRIED_LOG_WEIGHT))
    stimulus = {"log_weights": log_weights.T, "uniform": np.pad(uniforms, (max(block.uniform_clock, 0), 0))}
    trace = run_block(block, stimulus, clocks=slots + block.mean_latency, simulator=simulator)
    columns, log_means = draw_neighbour(log_weights, uniforms)
    if rule == "greedy":
        columns = log_weights.argmax(axis=0)
    expect_equal("column", trace["column"][block.latency :][:slots], columns)
    if rule == "weighted":
        expect_equal("log_mean", trace["log_mean"][block.mean_latency :], log_means)
