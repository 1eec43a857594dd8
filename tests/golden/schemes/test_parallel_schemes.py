"""The selection of network, split and disturbance, float and bit-exact, on weights that the test chooses."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgen.design import Design
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.scaler import scale
from pfgen.golden.reference.filter import FloatFilter, normalise
from pfgen.golden.reference.sampling import draw_rows
from pfgen.golden.schemes.disturbance import has_sample_size
from pfgen.golden.schemes.exact_base import build_scheme
from pfgen.golden.schemes.float_base import build_float_scheme
from pfgen.golden.schemes.split import deal_slots
from pfgen.schemes.parts.log_sums import OCTAVE

N = 32
NATS = math.log(2) / OCTAVE
NETWORKS = ["network:rule=greedy", "network", "network:rule=weighted"]
DISTURBANCES = [f"disturbance:children={m},keep={keep}" for m in (3, "auto") for keep in ("top", "systematic")]
SCHEMES = [*NETWORKS, "split", *DISTURBANCES]


class Bench:
    """A scheme whose model gives the step's proposal number k the state k and the log-likelihood `codes[k]`."""

    def __init__(self, engine, scheme):
        self.design = Design("linear", scheme=scheme, particles=N)
        self._exact = engine == "golden"
        if self._exact:
            self.scheme = build_scheme(self.design, self)
        else:
            self.scheme = build_float_scheme(self.design, self, np.random.default_rng(0))

    def start(self):
        return np.zeros((1, N), np.int64)

    def propose(self, parents):
        numbers = self._proposed + np.arange(parents.size).reshape(parents.shape)
        self._proposed += parents.size
        return numbers, self._codes[numbers[0]] * (1 if self._exact else NATS)

    def step(self, codes, *, observed=True, lost=False, afresh=False):
        """The particles after the step, and their weights, which should average 1."""
        self._codes, self._proposed = np.resize(codes, 8 * N), 0
        self.observed, self.lost, self.informative = observed, lost, observed and not lost
        if afresh:
            self.scheme.carried = 0 * self.scheme.carried
        states, log_weights = proposed = self.scheme.propose()
        unit = NATS if self._exact else 1
        weights, self.log_mean = normalise(log_weights * unit)
        if self._exact:
            self.scheme.select(proposed, scale(log_weights), SimpleNamespace(log_mean=round(self.log_mean / NATS)))
        elif self.informative:
            self.scheme.select(states, weights)
        else:
            self.scheme.hold(states)
        states, carried = self.scheme.particles()
        return states.ravel(), np.exp(carried.ravel() * unit)

    def neighbours(self):
        return self.design.scheme.graph(self.design.sizes, self.design.seed).neighbours().reshape(-1, N)


@pytest.fixture(params=["float", "golden"])
def engine(request):
    return request.param


def spread(count, octaves=4, seed=0):
    return np.random.default_rng(seed).permutation(octaves * OCTAVE)[:count] - 300


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", [{"observed": False}, {"lost": True}])
def test_an_uninformative_step_keeps_each_particle_and_its_weight(engine, scheme, kind):
    bench = Bench(engine, scheme)
    _, before = bench.step(spread(8 * N))
    for _ in range(2):
        particles, weights = bench.step([-65536 if "lost" in kind else 0], **kind)
        assert particles.tolist() == list(range(N))
        assert weights == pytest.approx(before, rel=0.012)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_weights_average_one(engine, scheme):
    bench = Bench(engine, scheme)
    for seed in range(3):
        assert bench.step(spread(8 * N, 12, seed))[1].mean() == pytest.approx(1, abs=0.015)
    assert bench.step([5], afresh=True)[1] == pytest.approx(1, abs=0.012)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_dominant_particle_takes_all_that_it_can(engine, scheme):
    bench = Bench(engine, scheme)
    particles, weights = bench.step(np.where(np.arange(8 * N) == 11, 0, -100 * OCTAVE))
    if scheme in NETWORKS:
        assert ((particles == 11) == (bench.neighbours() == 11).any(axis=0)).all()
    if scheme not in NETWORKS[:2]:
        assert weights[particles == 11].sum() == pytest.approx(weights.sum())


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


@pytest.mark.parametrize("scheme", ["network:rule=weighted", "disturbance:children=2,keep=systematic"])
@settings(max_examples=4)
@given(codes=st.lists(st.integers(-6 * OCTAVE, 0), min_size=2 * N, max_size=2 * N))
def test_golden_offspring_weight_is_proportional_to_the_parents(scheme, codes):
    bench, steps = Bench("golden", scheme), 600
    count = bench.design.lanes * bench.design.scheme.weighted_per_lane(bench.design.sizes)[1]
    offspring = np.array([np.bincount(*bench.step(codes, afresh=True), count) for _ in range(steps)])
    expected = N * normalise(NATS * np.array(codes[:count]))[0]
    noise = np.sqrt(np.maximum(offspring.var(axis=0), expected) / steps)
    assert (abs(offspring.mean(axis=0) - expected) < 4.5 * noise + 0.012 * expected).all()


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


@pytest.mark.parametrize("scheme", SCHEMES)
def test_golden_filters_as_float_does(scheme):
    design = Design("linear", scheme=scheme, parameters={"q": 1, "r": 2})
    rows = list(draw_rows(design.system, 30, 0))
    del rows[10]["y"], rows[11]["y"]
    exact, real = ([run.step(row).values for row in rows] for run in (GoldenFilter(design), FloatFilter(design)))
    for column, tolerance in (("x", 0.1), ("x_sd", 0.08), ("log_likelihood", 0.1)):
        assert np.mean([abs(a[column] - b[column]) for a, b in zip(exact, real, strict=True)]) < tolerance
