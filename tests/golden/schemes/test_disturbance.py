"""The selection of `disturbance`, float and golden."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.golden.reference.filter import normalise
from pfgen.golden.schemes.disturbance import has_sample_size
from pfgen.schemes.parts.log_sums import OCTAVE
from pfgen.sim.benches.selection import NATS, Bench, N, spread


@pytest.mark.parametrize("codes", [spread(3 * N, 10), spread(3 * N) // OCTAVE * OCTAVE], ids=["distinct", "tied"])
def test_top_keeps_the_heaviest_and_shares_out_the_rest(engine, codes):
    bench = Bench(engine, "disturbance:children=3")
    particles, weights = bench.step(codes)
    shares, log_mean = normalise(NATS * codes)
    assert len(set(particles)) == N
    assert sorted(codes[particles]) == sorted(codes)[-N:]
    assert weights == pytest.approx(N * shares[particles] + 1 - shares[particles].sum(), rel=0.02)
    assert bench.log_mean == pytest.approx(log_mean, abs=0.012)


def test_top_does_not_let_the_log_likelihood_drift():
    bench, log_means = Bench("golden", "disturbance:children=3"), []
    for seed in range(200):
        codes = spread(3 * N, seed=seed)
        bench.step(codes, afresh=True)
        log_means.append(bench.log_mean - normalise(NATS * codes)[1])
    assert abs(np.mean(log_means)) < 0.002


def test_equal_children_are_kept_at_even_steps(engine):
    particles, _ = Bench(engine, "disturbance:keep=systematic").step([0])
    assert set(np.diff(particles)) == {4}


@pytest.mark.parametrize(("one_in", "children"), [(1, 1), (2, 2), (4, 4), (16, 6)])
def test_auto_stops_once_the_sample_size_is_n(engine, one_in, children):
    bench = Bench(engine, "disturbance:children=auto,max_children=6")
    bench.step(np.where(np.arange(one_in), -100 * OCTAVE, 3))
    assert bench.scheme.children == children
    bench.step([0], observed=False)
    assert bench.scheme.children == 1


@given(st.lists(st.integers(-20 * OCTAVE, 0), min_size=1, max_size=200))
def test_the_exact_sample_size_is_near_the_true_one(codes):
    size = 1 / (normalise(NATS * np.array(codes))[0] ** 2).sum()
    assert has_sample_size(np.array([codes]), math.floor(0.99 * size))
    assert not has_sample_size(np.array([codes]), math.ceil(1.01 * size))
