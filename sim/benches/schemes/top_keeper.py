"""The choice of the heaviest children against its golden model."""

import numpy as np

from pfgen.core.timing import sorter_latency
from pfgen.design import Design
from pfgen.formats.log_weights import LOG_WEIGHT
from pfgen.golden.schemes.disturbance import keep_heaviest, log_rounds
from pfgen.hdl.schemes.disturbance.top_keeper import TopKeeper
from pfgen.schemes.disturbance import KEEP_CLOCKS
from pfgen.schemes.parts.log_sums import INHERITED, OCTAVE
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal


def check_top_keeper(design: Design, fewest: int, most: int, *, simulator: str = "icarus") -> None:
    """Keep from equal, tied, spread and dominated weights, and pass on the first round of an uninformative step."""
    rng = np.random.default_rng(most)
    count, lowest = design.particles, LOG_WEIGHT.lowest + INHERITED.lowest
    size = most * count
    steps = [
        (np.full(size, lowest), True),
        (rng.integers(-2, 1, size) * OCTAVE, True),
        (rng.integers(-10 * OCTAVE, 0, size), False),
        (np.where(np.arange(size) == count // 2, LOG_WEIGHT.highest, lowest), True),
        *((rng.integers(-octaves * OCTAVE, 0, size), True) for octaves in (4, 30, 1000)),
    ]
    remainder = 0
    with open_block(TopKeeper(design, fewest, most, gaps=False), simulator=simulator) as block:
        for step, (all_weights, informative) in enumerate(steps):
            children = np.arange((most - step % (most - fewest + 1)) * count)
            log_weights = all_weights[children]
            kept, expected = children[:count], log_weights[:count]
            divisor, remainder = log_rounds(children.size // count, remainder)
            if informative and children.size > count:
                kept, raised = keep_heaviest(log_weights, count)
                expected = raised - divisor

            stimulus = {
                "i.valid": np.ones_like(children),
                "i.last": children == children[-1],
                "i.state.s0": children[:, np.newaxis],
                "i.log_weight": log_weights[:, np.newaxis],
            }
            last = 2 * children[-1] + sorter_latency(children.size, varying=fewest < most) + KEEP_CLOCKS
            trace = block.run({**stimulus, "informative": int(informative)}, last + 1)
            expect_equal("o.last", np.flatnonzero(trace["o.last"]), [last])
            trace.when("o.valid").expect({"o.state.s0": kept[:, np.newaxis], "o.log_weight": expected[:, np.newaxis]})
