"""Discriminator against golden's chain."""

import numpy as np

from pfgen.golden.schemes.parts.discriminator import exponential, held_indexes
from pfgen.hdl.schemes.parts.discriminator import Discriminator
from pfgen.schemes.parts.metropolis import DECISION_CLOCKS, EXPONENTIAL_FRACTION_BITS, EXPONENTIAL_OCTAVE_BITS
from pfgen.sim.benches.weight_cases import weight_cases
from pfgen.sim.block.harness import run_block
from pfgen.sim.block.trace import expect_equal


def check_discriminator(length: int = 200, *, seed: int = 0, simulator: str = "icarus") -> None:
    """Run chains back to back. Each particle's state is its number, so `held` shows every decision."""
    rng = np.random.default_rng(seed)
    cases = np.concatenate(weight_cases(rng, 1, length))
    # Shifting the words makes every number of leading zeros common.
    bits = EXPONENTIAL_FRACTION_BITS + EXPONENTIAL_OCTAVE_BITS
    words = rng.integers(1 << bits, size=(len(cases) + 1, length))
    words >>= rng.integers(EXPONENTIAL_OCTAVE_BITS + 1, size=words.shape) * (rng.random(words.shape) < 0.5)
    exponentials = exponential(words)

    # In the last chain each bid just reaches the held weight, or just misses it.
    marginal, held = np.zeros(length, np.int64), 60_000
    for index, misses in enumerate(rng.integers(2, size=length)):
        marginal[index] = max(held - exponentials[-1, index] - misses, -60_000)
        held = held if misses and index else marginal[index]
    log_weights = np.vstack([cases, marginal])
    offered = rng.random(words.shape) < 0.8
    offered[-1] = True

    numbers = np.arange(words.size).reshape(words.shape)
    stimulus = {
        "first": (numbers % length == 0).ravel(),
        "offered": offered.ravel(),
        "log_weight": log_weights.ravel(),
        "random": words.ravel(),
        "state": np.pad(numbers.ravel(), (DECISION_CLOCKS, 0)),
    }
    block = Discriminator(range(words.size))
    trace = run_block(block, stimulus, clocks=words.size + block.latency, simulator=simulator)
    expected = [
        own[held_indexes(*chain)] for own, *chain in zip(numbers, log_weights, exponentials, offered, strict=True)
    ]
    expect_equal("held", trace["held"][block.latency :].reshape(words.shape), expected)
