"""The language's features, each in a small model whose right answer is known."""

import math

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.kalman import KalmanFilter
from pfgen.golden.reference.linear_gaussian import linear_gaussian
from pfgen.golden.reference.sampling import draw_rows
from pfgen.models import BUILT_IN
from pfgen.models.linear import Linear

ENGINES = ["float", "golden"]


class TwoSensors(pf.Model):
    """Irregular steps, a control input, a fast sensor and a slow pair with correlated noise."""

    position = pf.State(-128, 128)
    speed = pf.State(-16, 16)
    dt = pf.Input(0.1, 1)
    push = pf.Input(-1, 1)
    tachometer = pf.Observation(-16, 16)
    near = pf.Observation(-128, 128)
    far = pf.Observation(-128, 128)

    def start(self):
        return {("position", "speed"): pf.MultivariateNormal([0, 0], [[1, 0.3], [0.3, 0.5]])}

    def move(self):
        dt = self.dt
        mean = np.array([[1, dt], [0, 0.9]]) @ [self.position, self.speed] + np.array([0, self.push * dt])
        return {("position", "speed"): pf.MultivariateNormal(mean, dt * np.array([[0.2, 0.1], [0.1, 0.3]]))}

    def observe(self):
        pair = pf.MultivariateNormal([self.position, self.position + self.speed], [[1, 0.8], [0.8, 2]])
        return {"tachometer": pf.Normal(self.speed, 0.7), ("near", "far"): pair}

    def sample_observations(self, rng, step, state):
        arrives = {"tachometer": rng.random() < 0.7, "near": step % 4 == 0, "far": step % 6 == 0}
        return {name: None for name, arrived in arrives.items() if not arrived}


class Optimal(Linear):
    def propose(self):
        variance = 1 / (1 / self.q + 1 / self.r)
        return {"x": pf.Normal(variance * (self.a * self.x / self.q + self.y / self.r), pf.sqrt(variance))}

    def sample_observations(self, rng, step, state):
        return {"y": None} if step % 7 == 0 else {}


class Weather(pf.Model):
    """A hidden Markov model."""

    TRANSITIONS = np.array([[0.9, 0.1, 0.0], [0.1, 0.8, 0.1], [0.3, 0.0, 0.7]])
    LEVELS = np.array([0.0, 1.5, -2.5])
    mode = pf.Mode(3)
    y = pf.Observation(-16, 16)

    def start(self):
        return {"mode": pf.Categorical([0.5, 0.25, 0.25])}

    def move(self):
        return {"mode": pf.Transition(self.TRANSITIONS, self.mode)}

    def observe(self):
        return {"y": pf.Normal(pf.Table(self.LEVELS)[self.mode], 1)}

    def derive(self):
        return {"storm": self.mode == 2}


class Compass(pf.Model):
    heading = pf.Angle()
    reading = pf.AngleObservation()

    def start(self):
        return {"heading": pf.Normal(3, 0.1)}

    def move(self):
        return {"heading": pf.Normal(self.heading + 0.3, 0.05)}

    def observe(self):
        return {"reading": pf.Normal(self.heading, 0.1)}


def kalman(design, rows):
    exact = KalmanFilter(linear_gaussian(design.system))
    return [exact.step(row) for row in rows]


def assert_matches_kalman(design, rows, engine):
    exact, result = kalman(design, rows), pf.run(design, rows, engine=engine)
    for index, state in enumerate(design.system.states):
        means, sds = (np.array([getattr(step, name)[index] for step in exact]) for name in ("mean", "sd"))
        assert np.sqrt(np.mean(((result.estimates[state.name] - means) / sds) ** 2)) < 0.08
        assert np.mean(result.estimates[f"{state.name}_sd"] / sds) == pytest.approx(1, abs=0.03)
    assert result.log_likelihood == pytest.approx(sum(step.log_likelihood for step in exact), abs=1)
    return result


@pytest.mark.parametrize("engine", ENGINES)
def test_sensors_at_different_rates_agree_with_kalman(engine):
    design = pf.Design(TwoSensors, particles=4096)
    assert_matches_kalman(design, list(draw_rows(design.system, 80, seed=1)), engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_optimal_proposal_gives_the_same_posterior_from_better_particles(engine):
    optimal = pf.Design(Optimal, particles=4096)
    rows = list(draw_rows(optimal.system, 50, seed=1))
    default, better = (assert_matches_kalman(d, rows, engine) for d in (pf.Design("linear", particles=4096), optimal))
    assert better.estimates["ess"].mean() > 1.8 * default.estimates["ess"].mean()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_mode_follows_the_forward_algorithm(engine):
    design = pf.Design(Weather, particles=4096)
    rows = list(draw_rows(design.system, 60, seed=0))
    belief, storms = np.array([0.5, 0.25, 0.25]), []
    for row in rows:
        belief = belief @ Weather.TRANSITIONS * np.exp(-((row["y"] - Weather.LEVELS) ** 2) / 2)
        belief /= belief.sum()
        storms.append(belief[2])
    assert max(storms) > 0.9
    assert pf.run(design, rows, engine=engine).estimates["storm"] == pytest.approx(storms, abs=0.05)


@pytest.mark.parametrize("engine", ENGINES)
def test_angles_wrap_without_a_glitch(engine):
    design = pf.Design(Compass)
    result = pf.run(design, list(draw_rows(design.system, 60, seed=0)), engine=engine)
    assert result.rmse["heading"] < 0.08
    assert result.estimates["heading_sd"].max() < 0.1
    assert not result.flagged_steps


@pytest.mark.parametrize("model", [TwoSensors, Optimal, Weather, Compass])
def test_hardware_equals_golden(model):
    design = pf.Design(model, particles=16, lanes=1, outputs="mean,likelihood")
    assert pf.verify(design, steps=14, simulator="icarus").mismatches == 0


@pytest.mark.parametrize("step", [1, 10**4 + 1, 10**9 + 7, 10**12])
def test_a_cosine_of_the_step_stays_right(step):
    design = pf.Design("growth", particles=16, lanes=1, parameters={"q": 0})
    kernel = GoldenKernel(design)
    kernel._step = step - 1
    kernel.begin(design.encode({}))
    moved = kernel.propose(np.zeros((1, 1, 1), dtype=np.int64))[0].item() * design.datapath.states["x"].lsb
    assert moved == pytest.approx(8 * math.cos(1.2 * step), abs=0.005)


def test_only_linear_gaussian_models_have_a_kalman_solution():
    solved = [name for name in BUILT_IN if linear_gaussian(pf.Design(name).system)]
    assert solved == ["linear", "constant_velocity"]


def test_a_subclass_can_change_a_default_that_a_range_depends_on():
    class Wide(Linear):
        extent = pf.Parameter(1000.0)

    assert pf.Design(Wide).system.states[0].high == 1000
    assert pf.Design(Wide, parameters={"extent": 5}).system.observations[0].low == -5


@pytest.mark.parametrize("engine", ENGINES)
def test_a_quotient_takes_its_limit_where_it_is_0_over_0(engine):
    class Chord(Linear):
        turn = pf.Input(-2, 2)

        def move(self):
            return {"x": pf.sin(self.turn) / self.turn}

    turns = np.array([0, 0.001, -1.5])
    result = pf.run(pf.Design(Chord, particles=32), {"turn": turns, "y": [1, 1, 1]}, engine=engine)
    assert result.estimates["x"] == pytest.approx(np.sinc(turns / np.pi), abs=0.002)
