"""Values of the whole filter, in floating point."""

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.reporting import run_plot


class Echo(pf.Model):
    """The state `heard` shows what the particles read of the value `said`."""

    lag = pf.Parameter(1)
    top = pf.Parameter(1000.0)
    x = pf.State(-50, 50)
    heard = pf.State(-1000, 1000)
    y = pf.Observation(-50, 50)
    said = pf.FilterValue(-1000, top, start=7, delay=lag)
    total = pf.FilterValue(-1000, 1000)
    unused = pf.FilterValue(0, 9, start=2)

    def start(self):
        return {"x": pf.Normal(0, 1), "heard": 0}

    def move(self):
        return {"x": pf.Normal(self.x, 1), "heard": self.said}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}

    def update(self):
        return {"said": self.said + self.unused * self.x + self.step, "total": self.total + self.log_likelihood}


LOG = {"y": [0.5, 1.0, np.nan, 2.5, 2.0, 3.0]}


@pytest.mark.parametrize("lag", [1, 3])
def test_a_value_follows_its_step_and_reaches_the_particles_after_its_delay(lag):
    found = pf.run(pf.Design(Echo, parameters={"lag": lag}), LOG, engine="float").estimates
    assert found["said"] == pytest.approx(7 + np.cumsum(2 * found["x"] + found["step"]))
    assert found["total"] == pytest.approx(np.cumsum(found["log_likelihood"]))
    assert found["heard"] == pytest.approx([*[7] * lag, *found["said"][:-lag]])
    assert "unused" not in found


def test_a_value_saturates_and_flags_its_step():
    found = pf.run(pf.Design(Echo, parameters={"top": 15}), LOG, engine="float").estimates
    assert found["said"].max() == 15
    assert (found["flags"] == pf.Flags.SATURATED * (found["said"] == 15)).all()


def test_a_model_that_reads_a_value_has_no_kalman_solution():
    assert linear_gaussian(pf.Design(Echo).system) is None


def test_the_design_hash_covers_a_delay():
    assert pf.Design(Echo).digest != pf.Design(Echo, parameters={"lag": 2}).digest


def test_each_value_has_a_panel_in_the_plot():
    design = pf.Design(Echo, particles=32)
    found = pf.run(design, LOG, engine="float").estimates
    panels = {axes.get_ylabel(): axes for axes in run_plot.figure(design, found, "float").axes}
    assert list(panels) == ["x", "heard", "said", "total"]
    assert (panels["said"].lines[0].get_ydata() == found["said"]).all()


def test_a_model_without_values_may_use_their_words_as_it_likes():
    class Old(pf.Model):
        update = pf.Parameter(1.0)
        x = pf.State(-9, 9)
        y = pf.Observation(-9, 9)

        def start(self):
            return {"x": self.update}

        def move(self):
            return {}

        def observe(self):
            self.log_likelihood = -self.x - self.y
            return {"y": pf.LogLikelihood(self.log_likelihood)}

    assert pf.run(pf.Design(Old), {"y": [2]}, engine="float").log_likelihood == pytest.approx(-3)
