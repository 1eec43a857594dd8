import pytest

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import Schedule
from pfgen.formats.fixed_point import Format
from pfgen.sim.benches.estimator import check_estimator
from pfgen.sim.benches.scaler import check_scaler

DEFAULT = ("mean", "sd", "ess", "likelihood")
EVERYTHING = (*DEFAULT, "covariance", "heaviest")
X, ANGLE = Format(18), Format.for_angle(18)

PLANS = {
    "one state": Plan({"x": X}, 1, (9, 9), DEFAULT),
    "a long lane": Plan({"x": X}, 1, (64, 64), DEFAULT),
    "a pose": Plan({"x": X, "y": X, "heading": ANGLE}, 4, (8, 8), EVERYTHING),
    "means alone": Plan({"x": X, "v": Format(12), "heading": Format.for_angle(8)}, 2, (10, 10), ["mean"]),
    "sixteen lanes": Plan({"x": X}, 16, (8, 8), DEFAULT),
    "a count that varies": Plan({"x": Format(8)}, 2, (8, 70), DEFAULT),
    "wide and narrow": Plan({"a": Format(32), "b": Format(9), "c": Format.for_angle(32)}, 2, (8, 8), EVERYTHING),
    "derived": Plan({"x": X}, 2, (8, 8), ["sd"], {"d": Format(24), "e": Format(1, signed=False)}, 11),
    "no state's statistics": Plan({"x": X}, 1, (8, 12), ["likelihood", "heaviest"]),
}


@pytest.mark.parametrize("lanes", [1, 4])
def test_scaler_equals_golden(lanes):
    check_scaler(lanes, 12)


@pytest.mark.parametrize("name", PLANS)
def test_estimator_equals_golden_and_keeps_its_schedule(name):
    check_estimator(PLANS[name], rounds=2)


@pytest.mark.parametrize(("states", "budget"), [({"x": X}, 52), ({"x": X, "y": X, "heading": ANGLE}, 75)])
def test_latency_is_within_budget_and_does_not_grow_with_the_particles(states, budget):
    short, long = (Schedule(Plan(states, 16, (count, count), DEFAULT)) for count in (8, 4096))
    assert short.latency == long.latency <= budget
    assert long.totals <= 20
