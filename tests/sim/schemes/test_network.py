"""Whole `network` cores equal golden, and take the clocks that the report states."""

import pytest

import pfgen as pf
from pfgen.sim.benches.whole_core import HARD_LOG, Lens, verified


@pytest.mark.slow_cases("network:rule=weighted")
@pytest.mark.parametrize(
    ("scheme", "particles", "lanes"),
    [("network:rule=greedy,degree=2", 18, 2), ("network:degree=log", 17, 1), ("network:rule=weighted,degree=3", 36, 4)],
)
def test_ties_dominance_and_gaps(scheme, particles, lanes):
    verified(pf.Design(Lens, scheme=scheme, particles=particles, lanes=lanes), HARD_LOG)


@pytest.mark.slow
def test_full_size():
    verified(pf.Design("growth", scheme="network", particles=1024), steps=25, simulator="verilator")
