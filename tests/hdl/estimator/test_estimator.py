from unittest.mock import Mock

import numpy as np
import pytest
from amaranth.hdl import Fragment, Module
from amaranth.lib import wiring

from pfgen.core.estimator.plan import Plan
from pfgen.core.estimator.schedule import Schedule
from pfgen.formats.fixed_point import Format
from pfgen.graph.traced_model import CommonCovariance
from pfgen.hdl.estimator.common import table_row
from pfgen.hdl.estimator.summary import Summary
from pfgen.sim.benches.estimator import check_estimator
from pfgen.sim.benches.scaler import check_scaler
from pfgen.sim.block.harness import run_block

DEFAULT = ("mean", "sd", "ess", "likelihood")
EVERYTHING = (*DEFAULT, "covariance", "heaviest")
X, ANGLE = Format(18), Format.for_angle(18)

STORED = {"x": Format(27, 2.0**-9), "north": Format(14, 2.0**-2, offset=9000), "heading": Format.for_angle(23)}
PORTS = {"x": X, "north": Format(18), "heading": ANGLE, "d": Format(32, 2.0**8, offset=-512)}
ROOTS = np.random.default_rng(0).normal(size=(5, 2, 2)) * np.array([300, 20, 3, 0.1, 0])[:, None, None]
COMMON = CommonCovariance(("v", "a"), ROOTS @ ROOTS.transpose(0, 2, 1))

PLANS = {
    "one state": Plan({"x": X}, 1, (9, 9), DEFAULT),
    "a long lane": Plan({"x": X}, 1, (64, 64), DEFAULT),
    "a pose": Plan({"x": X, "y": X, "heading": ANGLE}, 4, (8, 8), EVERYTHING),
    "means alone": Plan({"x": X, "v": Format(12), "heading": Format.for_angle(8)}, 2, (10, 10), ["mean"]),
    "rounded squares": Plan(
        {f"x{bits}": Format(bits) for bits in (4, 7, 8, 11, 13, 21, 35)}, 1, (8, 8), ["sd"], spare_multipliers=0
    ),
    "sixteen lanes": Plan({"x": X}, 16, (8, 8), DEFAULT),
    "a count that varies": Plan({"x": Format(8)}, 2, (8, 70), DEFAULT, gives_lane_sums=True),
    "wide and narrow": Plan({"a": Format(32), "b": Format(9), "c": Format.for_angle(32)}, 2, (8, 8), EVERYTHING),
    "derived": Plan({"x": X}, 2, (8, 8), ["sd"], {"d": Format(24), "e": Format(1, signed=False)}, 11),
    "stored finer than the ports": Plan(
        STORED, 2, (8, 8), EVERYTHING, {"d": Format(40)}, 3, ports=PORTS, log_offset=Format(40, 2.0**-14)
    ),
    "modes": Plan({"m": Format(3), "n": Format(2), "x": Format(8)}, 1, (8, 8), EVERYTHING, modes="mn"),
    "a fine angle": Plan({"a": Format.for_angle(26)}, 2, (8, 8), DEFAULT, ports={"a": ANGLE}, spreads={"a": 1e-4}),
    "a fine angle's mean": Plan({"x": X, "a": Format.for_angle(20)}, 1, (8, 8), ["mean"], gives_ess=True),
    "marginalised": Plan({"x": Format(10), "v": X, "a": Format(14)}, 1, (8, 8), EVERYTHING, common=COMMON),
    "no state's statistics": Plan({"x": X}, 1, (8, 12), ["likelihood", "heaviest"]),
}


@pytest.mark.parametrize("lanes", [1, 8])
def test_scaler_equals_golden(lanes):
    check_scaler(lanes, 12)


@pytest.mark.slow_cases("sixteen")
@pytest.mark.parametrize("name", PLANS)
def test_estimator_equals_golden_and_keeps_its_schedule(name):
    check_estimator(PLANS[name], rounds=2)


def test_a_long_period_needs_no_further_registers():
    check_estimator(PLANS["one state"], period=60)


def test_each_of_several_filters_has_the_common_covariance_of_its_own_step():
    common = CommonCovariance(("v",), 100.0 * np.arange(1, 521).reshape(-1, 1, 1))
    check_estimator(Plan({"v": Format(8)}, 1, (8, 8), ["sd"], common=common), counted=True, rounds=2)


@pytest.mark.parametrize(("states", "lanes", "slots"), [("x", 32, 32), ("xyuv", 32, 32), ("xyuva", 4, 64)])
def test_steps_may_come_two_clocks_apart(states, lanes, slots):
    plan = Plan({name: ANGLE if name == "a" else X for name in states}, lanes, (slots, slots), DEFAULT)
    assert Schedule(plan).min_period <= slots + 2


@pytest.mark.parametrize(("states", "lanes", "multipliers"), [("x", 4, 12), ("xyuv", 4, 40), ("x", 32, 64)])
def test_a_state_takes_two_multipliers_a_lane_beyond_the_spare_ones(states, lanes, multipliers):
    summary = Summary(Plan(dict.fromkeys(states, X), lanes, (8, 8), DEFAULT), period=60)
    platform = Mock(["get_multiplier"], get_multiplier=Mock(side_effect=lambda _: Module()))
    Fragment.get(summary, platform)
    assert platform.get_multiplier.call_count == multipliers


def test_the_row_of_the_common_covariance_follows_the_step_and_then_holds():
    common = CommonCovariance(("v",), np.zeros((516, 1, 1)))

    class Rows(wiring.Component):
        ends: wiring.In(1)
        row: wiring.Out(10)

        def elaborate(self, platform):
            m = Module()
            m.d.comb += self.row.eq(table_row(m, common, self.ends))
            return m

    ends = np.arange(800) % 7 != 0
    steps = 1 + np.cumsum(ends) - ends
    run_block(Rows(), {"ends": ends}, simulator="icarus").expect({"row": [common.row(step) for step in steps]})


@pytest.mark.parametrize(("states", "budget"), [({"x": X}, 52), ({"x": X, "y": X, "heading": ANGLE}, 75)])
def test_latency_is_within_budget_and_does_not_grow_with_the_particles(states, budget):
    short, long = (Schedule(Plan(states, 16, (count, count), DEFAULT)) for count in (8, 4096))
    assert short.latency == long.latency <= budget
    assert long.totals <= 20
