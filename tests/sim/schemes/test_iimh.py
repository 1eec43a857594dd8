"""Whole `iimh` cores equal golden, and take the clocks that the report states."""

import pytest

import pfgen as pf
from pfgen.sim.benches.whole_core import DETECTIONS, HARD_LOG, LOST, Lens, Looping, by_formula, verified


def test_the_hard_log_is_hard():
    estimates = pf.run(pf.Design(Lens, particles=32, scheme="iimh"), HARD_LOG).estimates
    assert estimates["ess"][[1, 2]] == pytest.approx([32, 1], abs=0.1)
    assert estimates["flags"].nonzero()[0].tolist() == [HARD_LOG.index(LOST)]


@pytest.mark.slow_cases("iimh:burn_in=3")
@pytest.mark.parametrize(
    ("scheme", "particles", "lanes"),
    [
        ("iimh", 32, 4),
        ("iimh:t1=2,t2=1,burn_in=1", 25, 1),
        ("iimh:t1=0.75,t2=0,burn_in=0", 18, 2),
        ("iimh:burn_in=3", 72, 8),
    ],
)
def test_hard_weights(scheme, particles, lanes):
    design = pf.Design(Lens, particles=particles, lanes=lanes, scheme=scheme, outputs=["mean"])
    result = verified(design, HARD_LOG)
    assert result.shortest_period == result.cycles_per_step == by_formula(design)
    assert result.latency_cycles == design.latency_cycles


@pytest.mark.slow
def test_sixteen_pes():
    verified(pf.Design("linear", particles=128, lanes=16, scheme="iimh", outputs=["mean"], bits=12), steps=6)


def test_a_weight_block_that_loops():
    design = pf.Design(Looping, particles=16, lanes=2, scheme="iimh", outputs=["mean"])
    assert verified(design, DETECTIONS).cycles_per_step == by_formula(design)
    assert design.replace(particles=216).cycles_per_step - design.replace(particles=116).cycles_per_step == 50 * 4


def test_the_four_pe_reference_design():
    design = pf.Design("constant_velocity", scheme="iimh", lanes=4)
    result = verified(design, simulator="verilator")
    assert result.shortest_period == result.cycles_per_step <= 320


@pytest.mark.parametrize("model", ["constant_velocity", "growth"])
def test_one_pes_period_at_full_size(model):
    assert pf.Design(model, scheme="iimh", lanes=1).cycles_per_step <= 1024 + 64
