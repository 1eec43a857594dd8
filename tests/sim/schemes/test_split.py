"""Whole `split` cores equal golden, and take the clocks that the report states."""

import pfgen as pf
from pfgen.sim.benches.whole_core import HARD_LOG, Lens, verified


def test_ties_dominance_and_gaps():
    verified(pf.Design(Lens, scheme="split", particles=17), HARD_LOG)


def test_a_model_that_takes_several_clocks_a_particle():
    design = pf.Design("clutter", scheme="split", particles=16)
    assert design.datapath.interval > 1
    verified(design, steps=3)


def test_full_size():
    verified(pf.Design("growth", scheme="split", particles=300), steps=25, simulator="verilator")
