"""The selection of `split`, float and golden."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.golden.reference.filter import normalise
from pfgen.golden.schemes.split import deal_slots
from pfgen.sim.benches.selection import NATS, Bench, N, spread


def test_split_gives_each_set_its_share_and_draws_by_weight(engine):
    bench, codes, steps = Bench(engine, "split"), spread(N), 500
    weights, first_set = normalise(NATS * codes)[0], np.argsort(-codes)[::2]
    counts = np.array([np.bincount(bench.step(codes)[0], minlength=N) for _ in range(steps)])
    assert set(counts[:, first_set].sum(axis=1)) == {round(N * weights[first_set].sum())}
    assert (abs(counts.mean(axis=0) - N * weights) < 4.5 * np.sqrt(N * weights / steps) + weights).all()


@given(st.integers(1, 1 << 32), st.integers(0, 1 << 32), st.integers(16, 2000))
def test_the_sets_are_owed_their_rounded_shares(first, second, slots):
    sides = deal_slots(first, second, slots)
    assert set(sides) <= {0, 1}
    assert abs(np.count_nonzero(sides == 0) - slots * first / (first + second)) <= 0.5


def test_inherited_weights_count_twice_and_keep_the_likelihood():
    bench, codes = Bench("float", "split:weights=inherited"), spread(N)
    particles, weights = bench.step(codes)
    assert weights / N == pytest.approx(normalise(NATS * codes[particles])[0])
    assert bench.log_mean == pytest.approx(normalise(NATS * codes)[1])
