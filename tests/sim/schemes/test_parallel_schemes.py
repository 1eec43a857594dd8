"""Whole cores with the network, split and disturbance schemes, against golden and their stated clocks."""

from pathlib import Path

import pytest

import pfgen as pf

LENS = str(Path(__file__).with_name("lens.py"))
EQUAL, TIED, SPREAD, DOMINATED = ({"gain": gain, "y": 0.5} for gain in (0, 0.05, 2, 32))
ABSENT, LOST = {"gain": 1}, {"gain": 1, "y": 399}
HARD_ROWS = [DOMINATED, EQUAL, TIED, DOMINATED, ABSENT, ABSENT, SPREAD, LOST, EQUAL, DOMINATED, SPREAD, SPREAD]


def check(design, log=None, **options):
    result = pf.verify(design, log, **options)
    assert result.mismatches == 0, result
    assert (result.cycles_per_step, result.latency_cycles) == (design.cycles_per_step, design.latency_cycles)


@pytest.mark.parametrize(
    ("scheme", "particles", "lanes"),
    [
        ("network:rule=greedy,degree=2", 18, 2),
        ("network:degree=log", 17, 1),
        ("network:rule=weighted,degree=3", 36, 4),
        ("split", 17, 1),
        ("disturbance:children=3", 17, 1),
        ("disturbance:children=2,keep=systematic", 19, 1),
        ("disturbance:children=auto,max_children=3", 16, 1),
        ("disturbance:children=auto,max_children=4,keep=systematic", 17, 1),
    ],
)
def test_ties_dominance_and_gaps(scheme, particles, lanes):
    check(pf.Design(LENS, scheme=scheme, particles=particles, lanes=lanes), HARD_ROWS, simulator="icarus")


@pytest.mark.parametrize("scheme", ["split", "disturbance:children=2,keep=systematic"])
def test_a_model_that_takes_several_clocks_a_particle(scheme):
    design = pf.Design("clutter", scheme=scheme, particles=16)
    assert design.datapath.interval > 1
    check(design, steps=3, simulator="icarus")


@pytest.mark.parametrize(
    ("model", "scheme", "particles"),
    [("growth", "network", 1024), ("growth", "split", 300), ("growth", "disturbance", 1024)],
)
def test_full_size(model, scheme, particles):
    check(pf.Design(model, scheme=scheme, particles=particles), steps=25)
