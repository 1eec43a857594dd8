"""Whole `systematic:ess=S` cores equal golden, and take the clocks that the report states."""

import pytest

import pfgen as pf
from pfgen.hdl.verilog.export import verilog
from pfgen.sim.benches.whole_core import HARD_LOG, LOST, UNOBSERVED, Lens, by_formula, verified

MILD = {"gain": 0.4, "y": 0.5}
LOG = [MILD, MILD, UNOBSERVED, MILD, LOST, *[MILD] * 3, *HARD_LOG]


@pytest.mark.parametrize(("particles", "lanes", "outputs"), [(25, 1, "mean,likelihood"), (36, 4, "mean,ess")])
def test_steps_that_resample_and_steps_that_keep_their_weights(particles, lanes, outputs):
    design = pf.Design(Lens, scheme="systematic:ess=0.7", particles=particles, lanes=lanes, outputs=outputs)
    shares = pf.run(design.replace(outputs="ess"), LOG).estimates["ess"] / particles
    assert (shares < 0.65).any()
    assert ((shares > 0.75) & (shares < 0.95)).any(), "no step kept unequal weights"
    result = verified(design, LOG)
    assert result.shortest_period == result.cycles_per_step == by_formula(design)


def test_nothing_is_built_without_the_option():
    plain = pf.Design("linear", particles=16, lanes=1, outputs="mean")
    with_it, without = verilog(plain.replace(scheme="systematic:ess=0.5"), "top"), verilog(plain, "top")
    for name in ("depleted", "recall", "log_ess"):
        assert name in with_it
        assert name not in without
