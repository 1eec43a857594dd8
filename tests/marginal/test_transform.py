"""The rewritten model has the law of the user's, and a model that has no such form is refused at its line."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.graph.evaluate import Evaluator
from pfgen.marginal.particles import drawn_out
from pfgen.marginal.transform import marginalisable, marginalise

STATES = ("x", "y", "v", "a")


def linear_model(transition, noise, start):
    def mixed(matrix, values):
        return [sum(float(factor) * value for factor, value in zip(row, values, strict=True)) for row in matrix]

    class Linear(pf.Model):
        x, y, v, a = (pf.State(-1e6, 1e6) for _ in STATES)
        z = pf.Observation(-1e6, 1e6)

        def start(self):
            return dict(zip(STATES, mixed(start, [pf.Normal(0, 1) for _ in start.T]), strict=True))

        def move(self):
            causes = [self.x, self.y, self.v, self.a, *(pf.Normal(0, 1) for _ in noise.T)]
            return dict(zip(STATES, mixed(np.hstack([transition, noise]), causes), strict=True))

        def observe(self):
            return {"z": pf.Normal(self.x + self.y, 1)}

    return pf.Design(Linear).system


def path_covariance(system, steps):
    """Of x and y at every step, then v and a at the last. Each state is a vector: its share of each draw."""
    draws = iter(np.eye(8 * (steps + 1)))

    def evaluated(nodes, sources):
        noises = {
            source: next(draws) for source in {s for node in nodes.values() for s in node.uses if s[0] == "normal"}
        }
        return [value + np.zeros(8 * (steps + 1)) for value in Evaluator(nodes.values())(sources | noises)]

    states = evaluated(system.start, {})
    path = states[:2]
    for step in range(1, steps + 1):
        states = evaluated(
            system.move, {("state", n): s for n, s in zip(STATES, states, strict=True)} | {("step", ""): step}
        )
        path += states[:2]
    shares = np.array(path + states[2:])
    return shares @ shares.T


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 4), st.booleans())
def test_any_linear_model_keeps_its_law_though_its_noise_is_correlated_or_singular(seed, noises, start_noises, sparse):
    rng = np.random.default_rng(seed)
    transition, noise, start = (rng.normal(size=(4, columns)) for columns in (4, noises, start_noises))
    transition *= 0.9 / np.linalg.norm(transition, 2)
    if sparse:
        transition, noise = (matrix * rng.integers(2, size=matrix.shape) for matrix in (transition, noise))
    system = linear_model(transition, noise, start)
    rewritten = marginalise(system, "v,a")
    found, exact = path_covariance(rewritten, 6), path_covariance(system, 6)
    found[-2:, -2:] += rewritten.common.rows[rewritten.common.row(6)]
    sds = np.sqrt(exact.diagonal())
    assert np.all(abs(found - exact) <= 0.01 * np.outer(sds, sds) + 1e-9)


def test_a_constant_bias_is_learnt_for_thousands_of_steps():
    transition = np.array([[1, 0, 1, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]])
    system = marginalise(linear_model(transition, np.array([[3], [0], [0], [0]]), np.diag([1, 0, 2, 0])), "v")
    (draw,) = (source for source in system.move["v"].uses if source[0] == "normal")
    for step in (1, 2, 512, 513, 700, 5000, 16_000):
        before, after = (1 / (1 / 4 + steps / 9) for steps in (step - 1, step))
        (gain,) = Evaluator([system.move["v"]])({("state", "v"): 0, draw: 1, ("step", ""): step})
        tolerance = 1e-9 if step <= 512 else 17 / step
        assert gain == pytest.approx(np.sqrt(before - after), rel=tolerance)
        assert system.common.between("v", "v", step) == pytest.approx(after, rel=tolerance)


def test_particles_drawn_out_have_the_common_covariance():
    system = marginalise(linear_model(0.5 * np.eye(4, k=2) + 0.4 * np.eye(4), np.tri(4), np.eye(4)), "v,a")
    plain = drawn_out(system, np.zeros((4, 20_000)), 3)
    assert not plain[:2].any()
    assert np.cov(plain[2:]) == pytest.approx(system.common.rows[2], rel=0.05)


MODEL = """\
import pfgen as pf
class Case(pf.Model):
    drag = pf.Parameter(0.9, tunable=(0, 1))
    x = pf.State(-100, 100)
    v = {declared}
    dt = pf.Input(0, 1)
    z = pf.Observation(-100, 100)
    def start(self):
        return {{"x": pf.Normal(0, 1), "v": {start}}}
    def move(self):
        kick = pf.Normal(0, 0.1)
        x = {x}
        v = {v}
        return {{"x": x, "v": v}}
    def observe(self):
        return {{"z": pf.Normal({seen}, 1)}}
    def derive(self):
        return {{"out": {derived}}}
    def propose(self):
        return {proposal}
"""
PARTS = {
    "declared": "pf.State(-10, 10)",
    "start": "pf.Normal(0, 1)",
    "x": "pf.Normal(self.x + self.v, 0.1)",
    "v": "self.drag * self.v + kick",
    "seen": "self.x",
    "derived": "self.v * pf.cos(self.x)",
    "proposal": "{}",
}


def case(folder, control="none", **parts):
    (folder / "case.py").write_text(MODEL.format(**PARTS | parts))
    return pf.Design(folder / "case.py", control=control).system


@pytest.mark.parametrize(
    ("parts", "line", "cause"),
    [
        ({"x": "self.x + pf.sin(self.v)"}, 12, "not linear"),
        ({"v": "pf.clip(self.v + kick, -3, 3)"}, 13, "clips"),
        ({"x": "self.x + self.v * self.dt"}, 12, "not a constant. Make dt a pf.Parameter"),
        ({"control": "axi-lite"}, 13, "Make drag a pf.Parameter that is not tunable"),
        ({"v": "pf.Normal(self.v, self.dt)"}, 13, "size of its noise"),
        ({"v": "self.v + pf.Uniform(-1, 1)"}, 13, "not Gaussian"),
        ({"start": "pf.Uniform(-1, 1)"}, 9, "not Gaussian"),
        ({"x": "self.x + self.v + kick**2"}, 12, "uses its noise"),
        ({"seen": "self.x + self.v"}, 16, "observation z depends on it"),
        ({"derived": "self.v**2"}, 18, "derived output out"),
        ({"proposal": '{"x": pf.Normal(self.z, 1)}'}, 20, "own proposal for x"),
        ({"declared": "pf.Angle()"}, 9, "angle"),
        ({"x": "pf.Normal(self.x, 1)", "v": "self.v + 0.01 * kick"}, 13, "still grows"),
        ({"x": "pf.Normal(self.x, 1)", "v": "2 * self.v"}, 13, "still grows"),
        ({"start": "pf.Normal(0, 9)", "x": "pf.Normal(self.x + self.v, 50)"}, 13, "Widen its range"),
    ],
)
def test_a_refusal_names_the_line(tmp_path, parts, line, cause):
    system = case(tmp_path, **parts)
    with pytest.raises(pf.PfgenError, match=rf"^case.py:{line}: v cannot be marginalised: .*{cause}"):
        marginalise(system, ["v"])
    assert marginalisable(system) == ()


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"x": "pf.clip(self.x + self.v + kick / 2, -50, 50)"},
        {"x": "self.x + self.v + pf.Uniform(-1, 1)"},
        {"v": "self.v + pf.sin(self.x) * self.dt + kick"},
    ],
)
def test_the_sampled_states_may_be_nonlinear(tmp_path, parts):
    assert marginalisable(case(tmp_path, **parts)) == ("v",)


def test_names_are_checked_and_put_in_the_models_order():
    system = pf.Design("constant_velocity").system
    rewritten = marginalise(system, " vy, vx,vy")
    assert rewritten.marginalised == marginalisable(rewritten) == ("vx", "vy")
    assert marginalise(rewritten, "") is system
    with pytest.raises(pf.PfgenError, match="vx"):
        marginalise(system, "vxx")
    with pytest.raises(pf.PfgenError, match="names of states"):
        marginalise(system, 3)
