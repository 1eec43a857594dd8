"""Marginalised filters against a Kalman filter, and their cores against golden."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter

EXAMPLE = Path(__file__).parents[2] / "examples" / "inertial_terrain.py"


class Accelerating(pf.Model):
    x = pf.State(-4096, 4096)
    v = pf.State(-64, 64)
    a = pf.State(-1, 1)
    z = pf.Observation(-4096, 4096)

    def start(self):
        return {"x": pf.Normal(0, 3), "v": pf.Normal(0, 1), "a": pf.Normal(0, 0.05)}

    def move(self):
        return {"x": pf.Normal(self.x + self.v + self.a / 2, 0.5), "v": self.v + self.a, "a": pf.Normal(self.a, 0.002)}

    def observe(self):
        return {"z": pf.Normal(self.x, 2)}


def kalman_run(transition, noise, start_sds, reading_sd, steps):
    """Readings of the first state, some absent, and the exact mean and covariance after each."""
    rng, size = np.random.default_rng(0), len(start_sds)
    truth, mean, covariance = rng.normal(0, start_sds), np.zeros(size), np.diag(np.square(start_sds))
    for step in range(steps):
        truth = transition @ truth + noise @ rng.normal(size=noise.shape[1])
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + noise @ noise.T
        reading = np.nan if step % 10 == 9 else rng.normal(truth[0], reading_sd)
        if not np.isnan(reading):
            gain = covariance[0] / (covariance[0, 0] + reading_sd**2)
            mean, covariance = mean + gain * (reading - mean[0]), covariance - np.outer(gain, covariance[0])
        yield reading, mean, covariance


def assert_near_kalman(running, column, states, run):
    errors, ratios, correlation_errors = [], [], []
    for reading, mean, covariance in run:
        found, sds = running.step({column: reading}), np.sqrt(covariance.diagonal())
        errors.append(([found[name] for name in states] - mean) / sds)
        ratios.append([found[f"{name}_sd"] for name in states] / sds)
        correlation_errors.append((found[f"cov_{states[-2]}_{states[-1]}"] - covariance[-2, -1]) / sds[-2:].prod())
    assert np.sqrt(np.mean(np.square(errors), axis=0)).max() < 0.2
    assert np.sqrt(np.mean(np.square(np.subtract(ratios, 1)), axis=0)).max() < 0.1
    assert np.sqrt(np.mean(np.square(correlation_errors))) < 0.1


@pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter])
def test_speed_and_acceleration_match_kalman(engine):
    design = pf.Design(Accelerating, particles=1024, marginalise="v,a", outputs="mean,covariance")
    transition, noise = np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]]), np.diag([0.5, 0, 0.002])
    assert_near_kalman(engine(design), "z", "xva", kalman_run(transition, noise, [3, 1, 0.05], 2, 200))


@pytest.mark.parametrize("engine", [FloatFilter, GoldenFilter])
def test_singular_noise_matches_kalman(engine):
    design = pf.Design("constant_velocity", marginalise="vx,vy", outputs="mean,covariance")
    run = kalman_run(np.array([[1, 1], [0, 1]]), np.array([[0.05], [0.1]]), [1, 0.5], 1, 100)
    assert_near_kalman(engine(design), "zx", ["x", "vx"], run)


class Drifting(pf.Model):
    x = pf.State(-8192, 8192)
    bias = pf.State(-4, 4)
    z = pf.Observation(-8192, 8192)

    def start(self):
        return {"x": pf.Normal(0, 1), "bias": pf.Normal(0, 0.5)}

    def move(self):
        return {"x": pf.Normal(self.x + self.bias, 2), "bias": self.bias}

    def observe(self):
        return {"z": pf.Normal(self.x, 1)}


def test_a_constant_bias_matches_kalman_past_the_steps_that_have_a_row_each():
    design = pf.Design(Drifting, marginalise="bias", outputs="mean,covariance")
    run = kalman_run(np.array([[1, 1], [0, 1]]), np.array([[2], [0]]), [1, 0.5], 1, 1500)
    assert_near_kalman(GoldenFilter(design), "z", ["x", "bias"], run)


def test_the_core_equals_golden():
    design = pf.Design(Accelerating, particles=16, lanes=2, marginalise="v,a", outputs="mean,covariance")
    result = pf.verify(design, steps=12, simulator="icarus")
    assert (result.steps, result.mismatches) == (12, 0)


def test_each_lane_still_takes_a_particle_a_clock():
    small, large = (pf.Design(EXAMPLE, particles=count, marginalise="vx,vy,ax,ay") for count in (1024, 2048))
    assert large.datapath.interval == 1
    assert large.cycles_per_step - small.cycles_per_step <= 1024 // 4 + 2


def test_the_option_travels_with_a_design_and_leaves_its_logs_alone(tmp_path):
    plain, design = pf.Design(Accelerating), pf.Design(Accelerating, marginalise=["a", "v"])
    pf.save_design(design, tmp_path / "design.toml")
    assert pf.load_design(Accelerating, tmp_path / "design.toml") == pickle.loads(pickle.dumps(design)) == design
    assert design.replace(seed=1).marginalise == ("v", "a")
    assert design.replace(marginalise=()) == plain != design
    for name, each in (("plain", plain), ("marginalised", design)):
        pf.sample(each, steps=5, output=tmp_path / f"{name}.csv")
    assert (tmp_path / "plain.csv").read_text() == (tmp_path / "marginalised.csv").read_text()
