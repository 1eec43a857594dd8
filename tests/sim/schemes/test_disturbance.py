"""Whole `disturbance` cores equal golden, and take the clocks that the report states."""

import pytest

import pfgen as pf
from pfgen.sim.benches.whole_core import HARD_LOG, Lens, verified


@pytest.mark.parametrize(
    ("options", "particles"),
    [
        ("children=3", 17),
        ("children=2,keep=systematic", 19),
        ("children=auto,max_children=3", 16),
        ("children=auto,max_children=4,keep=systematic", 17),
    ],
)
def test_ties_dominance_and_gaps(options, particles):
    verified(pf.Design(Lens, scheme=f"disturbance:{options}", particles=particles), HARD_LOG)


def test_a_model_that_takes_several_clocks_a_particle():
    design = pf.Design("clutter", scheme="disturbance:children=2,keep=systematic", particles=16)
    assert design.datapath.interval > 1
    verified(design, steps=3)


@pytest.mark.slow
def test_full_size():
    verified(pf.Design("growth", scheme="disturbance", particles=1024), steps=25, simulator="verilator")
