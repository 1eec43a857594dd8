"""The blocks of systematic resampling, each against golden."""

import numpy as np
import pytest

from pfgen.hdl.lib.pacer import Pacer
from pfgen.sim.benches.schemes.carried_weights import check_carried_weights
from pfgen.sim.benches.schemes.cumulator import check_cumulator
from pfgen.sim.benches.schemes.lane_exchange import check_lane_exchange
from pfgen.sim.benches.schemes.parent_search import check_parent_search
from pfgen.sim.benches.schemes.particle_memory import check_particle_memory
from pfgen.sim.benches.schemes.targets import check_targets
from pfgen.sim.block.harness import run_block


@pytest.mark.parametrize("slots", [8, 33, 100])
def test_parent_search(slots):
    check_parent_search(slots)


def test_parent_search_among_a_varying_number_of_keys():
    check_parent_search(32, varying=True)


@pytest.mark.parametrize("slots", [8, 300])
def test_cumulator(slots):
    check_cumulator(slots)


@pytest.mark.parametrize(("slots", "interval"), [(8, 1), (9, 3), (256, 1), (300, 1)])
def test_targets(slots, interval):
    check_targets(slots, interval)


@pytest.mark.parametrize("lanes", [2, 32])
def test_lane_exchange(lanes):
    check_lane_exchange(lanes)


def test_particle_memory():
    check_particle_memory(11, read_ports=2)


def test_carried_weights():
    check_carried_weights(10, 4)


@pytest.mark.parametrize(("count", "interval"), [(8, 1), (5, 3), (1, 2)])
def test_pacer_counts_each_step_from_zero(count, interval):
    span = (count - 1) * interval + 2
    trace = run_block(Pacer(count, interval), {"start": np.arange(2 * span) % span == 0}, clocks=3 * span).when("valid")
    slots = np.tile(np.arange(count), 2)
    assert trace.clocks.tolist() == (1 + np.repeat([0, span], count) + interval * slots).tolist()
    trace.expect({"slot": slots, "last": slots == count - 1})
