import math

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.golden.reference.kalman import KalmanFilter
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.golden.reference.sampling import draw_rows


class Pushed(pf.Model):
    x = pf.State(-64, 64)
    push = pf.Input(-4, 4)
    near = pf.Observation(-64, 64)
    far = pf.Observation(-200, 200)

    def start(self):
        return {"x": pf.Normal(1, 2)}

    def move(self):
        return {"x": pf.Normal(0.9 * self.x + self.push, 0.5)}

    def observe(self):
        return {"near": pf.Normal(self.x, 1), "far": pf.Normal(2 * self.x + 3, 4)}


def test_it_equals_bayes_rule_on_a_fine_grid_with_inputs_and_absent_readings():
    kalman = KalmanFilter(linear_gaussian(pf.Design(Pushed).system))
    x = np.linspace(-15, 15, 601)
    belief = stats.norm.pdf(x, 1, 2) * (x[1] - x[0])
    log = [
        {"push": 1, "near": 2, "far": 9},
        {"push": -2},
        {"push": 0, "near": math.nan, "far": 1},
        {"push": 3, "near": 4},
    ]
    for values in log:
        belief = stats.norm.pdf(x[:, None], 0.9 * x + values["push"], 0.5) @ belief * (x[1] - x[0])
        for name, centre, sd in (("near", x, 1), ("far", 2 * x + 3, 4)):
            if not math.isnan(values.get(name, math.nan)):
                belief *= stats.norm.pdf(values[name], centre, sd)
        evidence = belief.sum()
        belief /= evidence
        posterior = kalman.step(values)
        assert posterior.mean[0] == pytest.approx(x @ belief)
        assert posterior.sd[0] ** 2 == pytest.approx(x**2 @ belief - (x @ belief) ** 2)
        assert posterior.log_likelihood == pytest.approx(math.log(evidence), abs=1e-6)


def test_its_covariance_accounts_for_its_errors_in_four_states():
    system = pf.Design("constant_velocity").system
    distances = []
    for seed in range(40):
        kalman = KalmanFilter(linear_gaussian(system))
        for row in draw_rows(system, 20, seed):
            posterior = kalman.step(row)
            error = posterior.mean - [row[f"true_{state.name}"] for state in system.states]
            distances.append(error @ np.linalg.solve(posterior.cov, error))
    assert np.mean(distances) == pytest.approx(4, rel=0.15)
