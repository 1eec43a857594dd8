"""The search, on made-up errors and areas, against trying everything."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.studies.exploration.candidates import Built, Candidate
from pfgen.studies.exploration.constraints import Constraints
from pfgen.studies.exploration.search import TIE, Search, shortlist, unbeaten
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import TARGETS

BASE = pf.Design("linear")
DESIGNS = [
    BASE.replace(scheme=scheme, particles=particles, lanes=lanes, bits=bits)
    for scheme, particles, lanes, bits in itertools.product(
        ["systematic", "imh"], [128, 512, 2048, 8192], [1, 2, 4, 8, 16], [12, 15, 18]
    )
]


def constraints(deadline=None, budget=None, clock=None, target="ecp5-85f"):
    return Constraints.parse(TARGETS[target], deadline, budget, clock, route=False)


def candidates(seed, deadline=math.inf):
    rng = np.random.default_rng(seed)
    found = [
        Candidate(d, math.hypot(d.particles**-0.5, 2.0 ** (7 - d.bits)) * rng.lognormal(0, 0.1), {}, d.per_lane + 60)
        for d in DESIGNS
    ]
    return [candidate for candidate in found if candidate.period <= 100 * deadline]


def build(chosen):
    def one(candidate):
        design = candidate.design
        luts = design.lanes * design.bits * (70 if design.scheme.name == "imh" else 100) + design.particles // 8
        return Built(
            **vars(candidate), resources=Resources(luts), area=luts, fmax_mhz=None, step_us=candidate.period / 100
        )

    return [one(candidate) for candidate in chosen]


@given(st.integers(0, 999), st.floats(0.5, 40), st.integers(500, 30_000))
def test_no_design_that_fits_is_much_more_accurate_than_the_best_or_as_accurate_and_smaller(seed, deadline, luts):
    everything = candidates(seed, deadline)
    search = Search(shortlist(everything), constraints(deadline + 1e-9, {"luts": luts}), build)
    search.find_best()
    fitting = [built for built in build(everything) if built.resources.luts <= luts]
    assert bool(search.best) == bool(fitting)
    for built in fitting:
        assert search.best.error <= TIE * built.error
        assert search.best.error < built.error or search.best.area <= built.area
    assert len(search.built) <= len(DESIGNS) / 4


def test_a_budget_that_nothing_meets_is_found_in_a_few_syntheses():
    search = Search(shortlist(candidates(0)), constraints(budget={"luts": 10}), build)
    search.find_best()
    assert search.best is None
    assert len(search.built) <= 4


def test_one_slow_route_rules_out_what_could_not_meet_the_deadline_at_that_clock():
    def route(chosen):
        return [dataclasses.replace(built, fmax_mhz=30, step_us=built.period / 30) for built in build(chosen)]

    search = Search(shortlist(candidates(0, deadline=2)), constraints(1.5), route)
    search.find_best()
    assert search.best is None
    assert len(search.built) <= 2


def test_the_front_is_filled_from_end_to_end():
    search = Search(shortlist(candidates(0)), constraints(), build)
    search.find_best()
    best, before = search.best, len(search.built)
    search.fill_front(6)
    front = unbeaten(search.feasible, lambda built: (built.error, built.step_us, built.area))
    assert len(search.built) == before + 6
    assert search.best == best in front
    assert {built.design.particles for built in front} >= {128, 8192}
    assert {built.design.lanes for built in front} >= {1, 16}


def test_unbeaten_keeps_trades_and_equals():
    assert unbeaten([(1, 3), (2, 2), (2, 2), (2, 3), (3, 2)], tuple) == [(1, 3), (2, 2), (2, 2)]


@pytest.mark.parametrize("text", [2, "2", "2us", "2 µs", "2000ns", "0.002ms", "2e-6s"])
def test_a_deadline_may_have_units(text):
    assert constraints(text).deadline_us == pytest.approx(2)


def test_a_budget_is_shares_or_counts_and_never_more_than_the_device():
    limits = constraints(budget="50%, luts=1000,dsps=999", target="ice40-up5k")
    assert limits.limits == {"luts": 1000, "ffs": 2640, "brams": 15, "dsps": 8}
    assert limits.clock_mhz == 40
    assert limits.excess(Resources(luts=1001, dsps=8)) == "1,001 LUTs against 1,000"
