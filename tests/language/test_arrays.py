"""Arrays, and detections with fields, in floating point."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pfgen as pf
from pfgen.golden.reference.plausible import plausible_rows

A = np.array([[0.8, 0.1, 0], [0, 0.7, 0.2], [0.1, 0, 0.6]])
H = np.array([[1, 0, 0], [0.5, 1, 0], [0, -1, 1], [1, 1, 1]])
SDS = np.array([0.8, 1.0, 1.5, 2.0])


class Chain(pf.Model):
    x = pf.State(-30, 30, count=3)
    u = pf.Input(-1, 1, count=3)
    y = pf.Observation(-90, 90, count=4)

    def start(self):
        return {"x": pf.Normal(1, 2)}

    def move(self):
        return {"x": [pf.Normal(mean + push, 0.5) for mean, push in zip(A @ self.x, self.u, strict=True)]}

    def observe(self):
        return {"y": lambda i: pf.Normal(self.x.sum(lambda j, x: pf.Table(H)[i, j] * x), pf.Table(SDS)[i])}


class ChainByLists(Chain):
    def start(self):
        return {"x": pf.MultivariateNormal([1, 1, 1], 4 * np.eye(3))}

    def move(self):
        return {"x": lambda i: pf.Normal(self.x.sum(lambda j, x: pf.Table(A[i])[j] * x) + self.u[i], 0.5)}

    def observe(self):
        return {"y": [pf.Normal(mean, sd) for mean, sd in zip(H @ self.x, SDS, strict=True)]}


def stacked(log, name, count):
    return np.stack([log[f"{name}{index}"] for index in range(count)], axis=1)


@pytest.mark.parametrize("model", [Chain, ChainByLists])
def test_a_linear_model_of_arrays_agrees_with_a_kalman_filter(model):
    design = pf.Design(model, particles=16384)
    log = pf.sample(design, 15).log
    log["y1"][::2] = log["y3"][::3] = np.nan
    mean, covariance, means, total = np.ones(3), 4 * np.eye(3), [], 0.0
    for push, readings in zip(stacked(log, "u", 3), stacked(log, "y", 4), strict=True):
        mean, covariance, seen = A @ mean + push, A @ covariance @ A.T + np.eye(3) / 4, ~np.isnan(readings)
        spread = H[seen] @ covariance @ H[seen].T + np.diag(SDS[seen] ** 2)
        total += stats.multivariate_normal(H[seen] @ mean, spread).logpdf(readings[seen])
        gain = covariance @ H[seen].T @ np.linalg.inv(spread)
        mean, covariance = mean + gain @ (readings[seen] - H[seen] @ mean), covariance - gain @ H[seen] @ covariance
        means.append(mean)
    result = pf.run(design, log, engine="float")
    assert stacked(result.estimates, "x", 3) == pytest.approx(np.array(means), abs=0.1)
    assert result.log_likelihood == pytest.approx(total, abs=0.3)


def test_each_element_is_drawn_with_noise_of_its_own():
    log = pf.sample(pf.Design(Chain), 1000).log
    scores = (stacked(log, "y", 4) - stacked(log, "true_x", 3) @ H.T) / SDS
    assert np.cov(scores.T) == pytest.approx(np.eye(4), abs=0.15)


def test_one_distribution_for_all_elements_shares_only_the_draws_in_its_arguments():
    class Flock(Chain):
        def start(self):
            return {"x": pf.Normal(pf.Normal(0, 2), 1)}

        def move(self):
            return {}

    design = pf.Design(Flock, particles=16384, outputs="mean,sd,covariance")
    found = pf.run(design, [dict.fromkeys(["u0", "u1", "u2"], 0) | {"y": []}], engine="float").estimates
    assert (found["x0_sd"][0] ** 2, found["cov_x0_x2"][0]) == pytest.approx((5, 4), rel=0.05)


def likelihood_of(term, row, **declared):
    """With every particle at x = (1, 2, 3), the estimate's log-likelihood is the expression's value."""
    members = {
        "x": pf.State(0, 9, count=3),
        "start": lambda self: {"x": [1, 2, 3]},
        "move": lambda self: {},
        "observe": lambda self: {"z": pf.LogLikelihood(term(self))},
    }
    design = pf.Design(type("Still", (pf.Model,), members | declared), particles=32)
    return pf.run(design, [row], engine="float").log_likelihood


@pytest.mark.filterwarnings("error")
@given(st.lists(st.floats(-2, 12) | st.sampled_from([math.nan, math.inf]), min_size=5, max_size=5))
def test_a_sum_has_the_elements_that_are_present_and_in_range(scan):
    def term(self):
        return self.z.sum(lambda i, z: (i + 1) * z * self.x[1]) + 100 * self.z.count

    expected = sum((i + 1) * z * 2 + 100 for i, z in enumerate(scan) if 0 <= z <= 10)
    assert likelihood_of(term, {"z": scan}, z=pf.Observation(0, 10, count=5, quiet=True)) == pytest.approx(expected)


def test_an_element_out_of_range_brings_a_warning_unless_it_is_quiet():
    with pytest.warns(pf.PfgenWarning, match="1 observation out of range"):
        likelihood_of(lambda self: self.z.count, {"z": [1, 11]}, z=pf.Observation(0, 10, count=2))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (lambda self: self.x.sum(lambda i, x: x * self.x[i - 1]), 1 * 3 + 2 * 1 + 3 * 2),
        (lambda self: self.z.sum(lambda i, z: z * self.x[pf.Table([2, 2, 0, 1])[i]]), 5 * 3 + 7 * 1 + 9 * 2),
        (lambda self: self.z.sum(lambda i, z: pf.where(pf.present(self.z[i - 1]), z, 0)), 5 + 9),
        (lambda self: self.z.sum(lambda i, z: self.x.sum(lambda j, x: i * j * x)), (0 + 2 + 3) * (2 + 6)),
        (lambda self: self.z[self.x[1]] + self.z[self.x[2] + 4] + sum(self.x[1:]) + len(self.z), 7 + 9 + 5 + 4),
    ],
)
def test_an_index_may_be_any_expression(term, expected):
    assert likelihood_of(term, {"z": [5, math.nan, 7, 9]}, z=pf.Observation(0, 10, count=4)) == pytest.approx(expected)


def test_a_scan_of_1081_beams_is_within_the_limits():
    scan = np.linspace(0, 10, 1081)
    found = likelihood_of(lambda self: self.z.sum(lambda i, z: i * z), {"z": scan}, z=pf.Observation(0, 10, count=1081))
    assert found == pytest.approx(np.arange(1081) @ scan)


SIGHTINGS = pf.Detections.with_fields(
    3, id=pf.Observation(0, 2, resolution=1, quiet=True), bearing=pf.AngleObservation()
)


def sighted(self):
    return self.z.sum(lambda z: self.x[z.id] * (z.bearing - pf.atan2(0.1, -self.x[0]))) + 100 * self.z.count


@pytest.mark.filterwarnings("error")
def test_a_detection_has_fields_and_its_angles_wrap():
    row = {"z0_id": 7, "z0_bearing": 1, "z1_id": 2, "z1_bearing": -3}
    expected = 3 * (-3 - math.atan2(0.1, -1) + math.tau) + 100
    assert likelihood_of(sighted, row, z=SIGHTINGS) == pytest.approx(expected)


def test_a_log_that_loses_detections_says_so():
    with pytest.warns(pf.PfgenWarning, match=r"1 detection with an empty field counted as absent.*z1_bearing"):
        likelihood_of(sighted, {"z0_id": 0, "z0_bearing": 1, "z1_id": 2}, z=SIGHTINGS)
    with pytest.warns(pf.PfgenWarning, match="left out 'z3_id'"):
        likelihood_of(sighted, {"z0_id": 0, "z0_bearing": 1, "z3_id": 2, "z3_bearing": 0}, z=SIGHTINGS)
    with pytest.raises(pf.PfgenError, match="no column named 'z0_bearing'"):
        likelihood_of(sighted, {"z0_id": 0}, z=SIGHTINGS)


def test_the_sample_methods_take_and_give_whole_arrays():
    class Steered(Chain):
        def sample_inputs(self, rng, step, state):
            return {"u": np.tanh(state["x"])}

        def sample_observations(self, rng, step, state):
            return {"y": [*state["x"], None]}

    log = pf.sample(pf.Design(Steered), 4).log
    truth = stacked(log, "true_x", 3)
    assert stacked(log, "u", 3)[1:] == pytest.approx(np.tanh(truth[:-1]))
    assert (stacked(log, "y", 3) == truth).all() and np.isnan(log["y3"]).all()


def test_a_plausible_log_fits_each_element_of_a_free_form_likelihood():
    class FreeForm(Chain):
        def observe(self):
            return {"y": pf.LogLikelihood(self.y.sum(lambda i, y: -((y - self.x[0] - 10 * i) ** 2)))}

    for row in plausible_rows(pf.Design(FreeForm).system, 3, seed=0):
        assert [row[f"y{i}"] - 10 * i for i in range(4)] == pytest.approx([row["true_x0"]] * 4, abs=0.5)


def test_marginalising_an_array_keeps_the_posterior():
    class Cart(pf.Model):
        p = pf.State(-200, 200, count=2)
        v = pf.State(-20, 20, count=2)
        y = pf.Observation(-200, 200, count=2)

        def start(self):
            return {"p": pf.Normal(0, 1), "v": pf.Normal(0, 1)}

        def move(self):
            return {"p": lambda i: pf.Normal(self.p[i] + self.v[i], 1), "v": [pf.Normal(v, 0.1) for v in self.v]}

        def observe(self):
            return {"y": lambda i: pf.Normal(self.p[i], 1)}

    design = pf.Design(Cart, particles=8192, marginalise="v")
    log = pf.sample(design, 10).log
    found = pf.run(design, log, engine="float").estimates
    move, means, covariance = np.array([[1, 1], [0, 1]]), np.zeros((2, 2)), np.eye(2)
    for readings in stacked(log, "y", 2):
        means, covariance = move @ means, move @ covariance @ move.T + np.diag([1, 0.01])
        gain = covariance[:, :1] / (covariance[0, 0] + 1)
        means, covariance = means + gain * (readings - means[0]), covariance - gain * covariance[0]
    assert stacked(found, "v", 2)[-1] == pytest.approx(means[1], abs=0.03)
    assert found["v1_sd"][-1] == pytest.approx(math.sqrt(covariance[1, 1]), rel=0.02)
    with pytest.raises(pf.PfgenError, match="p0 and p1 cannot be marginalised: the observation y0"):
        design.replace(marginalise="p")
