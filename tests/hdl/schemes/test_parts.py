"""The blocks that several schemes use equal their golden twins."""

import pytest

from pfgen.sim.benches.schemes.cumulator import check_cumulator
from pfgen.sim.benches.schemes.discriminator import check_discriminator
from pfgen.sim.benches.schemes.lane_exchange import check_lane_exchange
from pfgen.sim.benches.schemes.lane_scaler import check_lane_scaler
from pfgen.sim.benches.schemes.parent_search import check_parent_search, check_short_keys
from pfgen.sim.benches.schemes.particle_memory import check_particle_memory
from pfgen.sim.benches.schemes.reweigher import check_reweigher
from pfgen.sim.benches.schemes.targets import check_targets


@pytest.mark.parametrize("slots", [8, 33, 100])
def test_parent_search(slots):
    check_parent_search(slots)


def test_parent_search_among_a_varying_number_of_keys():
    check_parent_search(32, varying=True)


@pytest.mark.parametrize("slots", [16, 37])
def test_parent_search_among_short_keys(slots):
    check_short_keys(slots)


@pytest.mark.parametrize(("lanes", "count"), [(1, 40), (3, 9)])
def test_lane_scaler(lanes, count):
    check_lane_scaler(lanes, count)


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


def test_discriminator():
    check_discriminator()


def test_reweigher():
    check_reweigher(2)
