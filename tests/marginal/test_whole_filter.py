"""Marginalising beside several filters, filter values and cell tables."""

import numpy as np
import pytest

import pfgen as pf


class Cart(pf.Model):
    """The speed starts from a cue, and a filter value brakes it by a share of its last mean."""

    x = pf.State(-300, 300)
    v = pf.State(-30, 30)
    cue = pf.Input(-3, 3)
    y = pf.Observation(-300, 300)
    brake = pf.FilterValue(-9, 9)

    def start(self):
        return {"x": pf.Normal(0, 1), "v": pf.Normal(self.cue, 1)}

    def move(self):
        return {"x": pf.Normal(self.x + self.v, 1), "v": pf.Normal(self.v - self.brake, 0.2)}

    def observe(self):
        return {"y": pf.Normal(self.x, 2)}

    def update(self):
        return {"brake": self.v / 20}


def test_each_filter_agrees_with_a_kalman_filter():
    design = pf.Design(Cart, particles=8192, filters=2, marginalise="v")
    log = pf.sample(design, 16).log
    found = pf.run(design, log, engine="float").estimates
    move = np.array([[1, 1], [0, 1]])
    for number in range(2):
        own = log["filter"] == number
        mean, covariance, brake, expected = np.array([0, log["cue"][own][0]]), np.eye(2), 0.0, []
        for y in log["y"][own]:
            mean, covariance = move @ mean - [0, brake], move @ covariance @ move.T + np.diag([1, 0.04])
            gain = covariance[0] / (covariance[0, 0] + 4)
            mean, covariance = mean + gain * (y - mean[0]), covariance - np.outer(gain, covariance[0])
            brake = mean[1] / 20
            expected.append((mean[1], np.sqrt(covariance[1, 1])))
        assert np.c_[found["v"], found["v_sd"]][own] == pytest.approx(np.array(expected), abs=0.04)


def test_a_table_cannot_be_read_at_a_marginalised_state():
    class Dragged(Cart):
        def move(self):
            return {"x": self.x + pf.Table([0, 1, 3], bits=2).nearest(self.v), "v": pf.Normal(self.v, 0.2)}

    with pytest.raises(pf.PfgenError, match=r"test_whole_filter.py:\d+: v cannot be marginalised: .* not linear"):
        pf.Design(Dragged, filters=2, marginalise="v")
