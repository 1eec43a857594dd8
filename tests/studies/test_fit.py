"""`fit`, against a Kalman filter and an optimiser that are written here, and against likelihoods with known answers."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import pfgen as pf
from pfgen.studies.fitting.coordinates import REACH, Coordinate, find_coordinate
from pfgen.studies.fitting.search import search

RNG = np.random.default_rng(0)
WALK = (RNG.normal(0, 2, 30).cumsum() + RNG.normal(0, 3, 30)).tolist()
HERE = {"workers": 1, "fresh": True}


def walk_likelihood(readings, q, r, mean=0.0, variance=1.0):
    total = 0.0
    for reading in readings:
        variance += q
        spread, innovation = variance + r, reading - mean
        total -= (innovation**2 / spread + math.log(math.tau * spread)) / 2
        mean, variance = mean + variance / spread * innovation, variance * r / spread
    return total


def highest(function, start):
    found = optimize.minimize(lambda logs: -function(*np.exp(logs)), np.log(start), method="Nelder-Mead")
    return np.exp(found.x), -found.fun


def test_an_exact_fit_finds_the_maximum_and_its_profile_intervals():
    found = pf.fit(pf.Design("linear", parameters={"q": 100, "r": 0.1}), {"y": WALK}, ["q", "r"], **HERE)
    (q, r), top = highest(lambda q, r: walk_likelihood(WALK, q, r), [4, 9])
    assert found.parameters == pytest.approx({"q": q, "r": r}, rel=0.02)
    assert found.log_likelihood == pytest.approx(top, abs=1e-3)
    assert (found.particles, found.undetermined, found.design.parameters["q"]) == (None, {}, found.parameters["q"])
    for end in found.intervals["q"]:
        profile = highest(lambda r, end=end: walk_likelihood(WALK, end, r), [r])[1]
        assert 2 * (top - profile) == pytest.approx(stats.chi2(1).ppf(0.95), rel=0.06)


def test_the_nile(data):
    readings = np.loadtxt(data / "nile.csv", delimiter=",", skiprows=1)[:, 1].tolist()
    start = {"q": 100, "r": 100, "start_mean": 1100, "start_var": 40000, "extent": 2048}
    found = pf.fit(pf.Design("linear", parameters=start), data / "nile.csv", ["q", "r"], **HERE)
    top = highest(lambda q, r: walk_likelihood(readings, q, r, 1100, 40000), [1469, 15099])[1]
    assert walk_likelihood(readings, **found.parameters, mean=1100, variance=40000) > top - 0.1


class Counter(pf.Model):
    """The state does not matter, so the particles give the exact likelihood."""

    rate = pf.Parameter(1.0)
    share = pf.Parameter(0.5)
    spread = pf.Parameter(2.0)
    density = pf.Parameter(0.1)
    gain = pf.Parameter(-3.0)
    cells = pf.Parameter(4)
    unused = pf.Parameter(1.0)
    x = pf.State(-99, 99)
    dt = pf.Input(0, 1)
    count = pf.Observation(0, 99)
    hits = pf.Observation(0, 9)
    seen = pf.Detections(cells, 0, 1)

    def start(self):
        return {"x": pf.Normal(self.gain, pf.sqrt(self.spread**2))}

    def move(self):
        return {"x": pf.Normal(self.x, pf.sqrt(self.density * self.dt))}

    def observe(self):
        return {"count": pf.Poisson(self.rate), "hits": pf.Binomial(9, self.share), "seen": pf.LogLikelihood(0)}


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("rate", 0, math.inf),
        ("share", 0, 1),
        ("spread", 0, math.inf),
        ("density", 0, math.inf),
        ("gain", -math.inf, math.inf),
    ],
)
def test_the_search_keeps_to_where_the_model_is_valid(name, low, high):
    coordinate = find_coordinate(pf.Design(Counter), name)
    assert (coordinate.low, coordinate.high) == (low, high)
    assert low < coordinate.value(-REACH) < coordinate.start < coordinate.value(REACH) < high


def counted(names, **start):
    log = {"dt": [1, 1], "count": [14, 10], "hits": [9, 9], "seen0": [0, 0]}
    return pf.fit(pf.Design(Counter, particles=32, parameters=start), log, names, **HERE)


@pytest.mark.filterwarnings("ignore:.*seen")
def test_it_says_what_the_log_cannot_determine():
    with pytest.warns(pf.PfgenWarning, match="The log cannot determine") as caught:
        found = counted(["rate", "share", "unused"])
    assert found.parameters["rate"] == pytest.approx(12, rel=0.1)
    assert found.undetermined == {"share": "above", "unused": "either side"}
    assert found.intervals["share"] == pytest.approx((math.exp(-1.92 / 18), 1), abs=0.04)
    assert sum("cannot determine" in str(warning.message) for warning in caught) == 2
    assert "at least 0." in str(found) and "undetermined" in str(found)


@pytest.mark.filterwarnings("ignore:.*seen")
@pytest.mark.parametrize(
    ("names", "start", "words"),
    [
        ([], {}, "--fit NAME"),
        (["rat"], {}, "Did you mean 'rate'"),
        (["cells"], {}, "cells cannot be fitted"),
        (["unused"], {}, "do not use unused"),
        (["rate"], {"rate": 0}, "edge of the range.*--set rate=VALUE"),
    ],
)
def test_mistakes(names, start, words):
    with pytest.raises(pf.PfgenError, match=words):
        counted(names, **start)


class Known:
    """Stands for `Likelihood`: a function of positive parameters, with noise that more particles lower."""

    stage, flagged_steps, particles = "", 0, 1024

    def __init__(self, function, start, noise):
        self.coordinates = [Coordinate(name, value, 0, math.inf) for name, value in start.items()]
        self.exact, self._function, self._noise, self._rng = not noise, function, noise, np.random.default_rng(0)

    def parameters(self, point):
        return {c.name: c.value(place) for c, place in zip(self.coordinates, point.clip(-REACH, REACH), strict=True)}

    def __call__(self, points):
        values = [self._function(**self.parameters(point)) for point in points]
        return self._rng.normal(values, self._noise * math.sqrt(1024 / self.particles))


@pytest.mark.parametrize("noise", [0, 0.3])
def test_two_parameters_that_act_only_by_their_sum_are_both_undetermined(noise):
    likelihood = Known(lambda q, r, s: walk_likelihood(WALK * 3, q, r + s), {"q": 1, "r": 1, "s": 3}, noise)
    _, intervals = search(likelihood)
    assert (intervals["r"][0], intervals["s"][0]) == (0, 0)
    assert intervals["q"][0] > 1


def test_noise_brings_more_particles_and_leaves_the_intervals_right():
    def function(q, r):
        return -((math.log(q / 10) / 0.05) ** 2 + (math.log(r) / 0.1) ** 2) / 2

    likelihood = Known(function, {"q": 2, "r": 5}, noise=4)
    maximum, intervals = search(likelihood)
    assert likelihood.particles == 8192
    assert function(**likelihood.parameters(maximum.point)) > -0.5
    assert [math.log(high / low) for low, high in intervals.values()] == pytest.approx([0.196, 0.392], rel=0.25)


def test_particles_find_what_the_kalman_filter_would():
    class NearlyLinear(pf.Design("linear").system.model):
        def observe(self):
            return {"y": pf.LogLikelihood(pf.Normal(self.x, pf.sqrt(self.r)).log_density(self.y))}

    design = pf.Design(NearlyLinear, particles=256, parameters={"q": 4, "r": 90}, scheme="imh")
    found = pf.fit(design, {"y": WALK}, "r", **HERE)
    top = highest(lambda r: walk_likelihood(WALK, 4, r), [9])[1]
    assert walk_likelihood(WALK, 4, found.parameters["r"]) > top - 0.3
    assert found.log_likelihood == pytest.approx(top, abs=1)
    assert (found.particles, found.design.scheme) == (256, design.scheme)
