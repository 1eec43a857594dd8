"""The selection of `network`, float and golden."""

import numpy as np
import pytest

from pfgen.schemes.parts.log_sums import OCTAVE
from pfgen.sim.benches.selection import NATS, Bench, N, spread


def test_greedy_takes_the_first_heaviest_neighbour(engine):
    bench = Bench(engine, "network:rule=greedy")
    codes = spread(N) // OCTAVE
    expected = [max(neighbours, key=codes.__getitem__) for neighbours in bench.neighbours().T]
    assert bench.step(codes)[0].tolist() == expected
    assert bench.step([0])[0].tolist() == list(range(N))


def test_stochastic_draws_a_neighbour_by_weight(engine):
    bench, codes, steps = Bench(engine, "network"), spread(N), 1500
    parents = np.array([bench.step(codes)[0] for _ in range(steps)])
    weights = np.exp(NATS * codes[bench.neighbours()])
    shares = (parents[:, np.newaxis] == bench.neighbours()).mean(axis=0)
    assert shares == pytest.approx(weights / weights.sum(axis=0), abs=4.5 * 0.5 / steps**0.5)
