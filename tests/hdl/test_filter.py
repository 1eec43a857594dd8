"""The whole systematic core: its Verilog equals golden, and its clock counts are the stated ones."""

import pytest

import pfgen
from pfgen.design import Design


def assert_verifies(design, steps=20, simulator="icarus"):
    result = pfgen.verify(design, steps=steps, simulator=simulator)
    assert result.mismatches == 0, result
    assert result.shortest_period == result.cycles_per_step == design.cycles_per_step
    assert result.latency_cycles == design.latency_cycles


@pytest.mark.parametrize(
    "options",
    [
        {"particles": 16, "lanes": 1, "outputs": "mean"},
        {"particles": 16, "lanes": 2},
        {"particles": 37, "lanes": 1},
        {"particles": 72, "lanes": 8, "outputs": "mean,likelihood"},
    ],
    ids=str,
)
def test_small_and_uneven_cores(options):
    assert_verifies(Design("linear", **options))


@pytest.mark.slow
def test_the_default_core():
    assert_verifies(Design("growth"), steps=100, simulator="verilator")


@pytest.mark.parametrize("lanes", [1, 4, 8, 16])
def test_growths_overhead(lanes):
    design = Design("growth", lanes=lanes)
    assert design.cycles_per_step <= design.per_lane + 64
    assert design.latency_cycles <= design.per_lane + 96
    assert design.timing.formula == f"N/P + {design.cycles_per_step - design.per_lane}"


def test_more_particles_cost_only_the_deeper_search():
    small, large = Design("growth"), Design("growth", particles=16_384)
    more_levels, clocks_a_level = 4, 2
    overhead = small.cycles_per_step - small.per_lane
    assert large.cycles_per_step - large.per_lane == overhead + more_levels * clocks_a_level


@pytest.mark.parametrize("model", ["linear", "growth", "range_odometry", "rssi"])
def test_every_models_overhead(model):
    design = Design(model)
    assert design.cycles_per_step <= design.per_lane + 96
