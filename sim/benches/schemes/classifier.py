"""Classifier against golden's."""

import numpy as np

from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT, LOG_WEIGHT
from pfgen.golden.schemes.parts.classifier import classify
from pfgen.hdl.schemes.iimh.classifier import Classifier
from pfgen.sim.block.harness import run_block


def check_classifier(count: int = 600, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Each threshold is on the weight, a code to either side of it, or anywhere in its range."""
    rng = np.random.default_rng(seed)
    log_weights = rng.integers(LOG_WEIGHT.lowest, LOG_WEIGHT.highest + 1, count)
    log_weights[::10] = rng.choice([LOG_WEIGHT.lowest, -1, 0, LOG_WEIGHT.highest], len(log_weights[::10]))
    near = log_weights + rng.integers(-1, 2, (2, count))
    anywhere = rng.integers(CARRIED_LOG_WEIGHT.lowest, CARRIED_LOG_WEIGHT.highest + 1, (2, count))
    upper, lower = np.where(rng.random((2, count)) < 0.6, near, anywhere)

    stimulus = {"log_weight": log_weights, "thresholds.upper": upper, "thresholds.lower": lower}
    trace = run_block(Classifier(), stimulus, clocks=count + Classifier.latency, simulator=simulator)
    trace.at(slice(Classifier.latency, None)).expect(classify(log_weights, upper, lower)._asdict())
