"""ProcessingElement against golden's classifier and chain."""

import numpy as np

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.golden.schemes.parts.classifier import classify
from pfgen.golden.schemes.parts.discriminator import exponential
from pfgen.golden.schemes.parts.processing_element import held_slots
from pfgen.hdl.schemes.iimh.processing_element import ProcessingElement
from pfgen.schemes.iimh import CLASSIFIER_CLOCKS, VISIT_TO_WEIGHT_CLOCKS
from pfgen.sim.benches.weight_cases import weight_cases
from pfgen.sim.block.harness import open_block
from pfgen.sim.block.trace import expect_equal

_HEAVIEST_CLOCKS = 2


def check_processing_element(slots: int, warm_up: int, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Each hard set of weights, with thresholds on two of its weights, and then above all of them.

    The bench is the state memory, in which each slot's state is its number.
    """
    rng = np.random.default_rng(seed)
    block = ProcessingElement(range(slots), slots)
    visits = np.arange(-warm_up, slots) % slots
    with open_block(block, simulator=simulator) as running:
        for (log_weights,) in weight_cases(rng, 1, slots):
            writes = {"write": np.ones(slots, int), "write_slot": np.arange(slots), "write_log_weight": log_weights}
            running.run(writes, slots + _HEAVIEST_CLOCKS - 1)
            lower, on_a_weight = np.sort(rng.choice(log_weights, 2))
            for upper in (on_a_weight, log_weights.max() + 1):
                words = rng.integers(1 << 32, size=1 + len(visits))
                read_slots = np.pad([log_weights.argmax(), *visits], (block.latency - 1 - MEMORY_READ_CLOCKS, 0))
                stimulus = {
                    "thresholds.upper": upper,
                    "thresholds.lower": lower,
                    "restart": [1],
                    "visit": np.arange(len(words)) > 0,
                    "slot": [0, *visits],
                    "random": np.pad(words, (VISIT_TO_WEIGHT_CLOCKS + CLASSIFIER_CLOCKS, 0)),
                    "read_state": np.pad(read_slots, (MEMORY_READ_CLOCKS, 0)),
                }
                trace = running.run(stimulus, len(words) + block.latency)

                essential, median = classify(log_weights, upper, lower)
                held = held_slots(log_weights, essential, exponential(words))
                trace.at(slice(-slots, None)).expect({"own": np.arange(slots), "keep": median, "held": held})
                asked = trace["read_slot"][len(read_slots) - len(words) : len(read_slots)]
                expect_equal("read_slot", asked, read_slots[-len(words) :])
                expect_equal("advances", [trace["advance"].sum()], [len(words)])
