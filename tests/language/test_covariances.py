"""Draws from a covariance that varies have that covariance, also where it is singular."""

import numpy as np
import pytest

import pfgen as pf


def rotated(angle, along, across):
    cos, sin = pf.cos(angle), pf.sin(angle)
    shared = (along - across) * cos * sin
    return [[along * cos**2 + across * sin**2, shared], [shared, along * sin**2 + across * cos**2]]


def outer(*gains):
    return [[a * b for b in gains] for a in gains]


COVARIANCES = {
    "constant velocity": lambda t, u: [[t**3 / 3, t**2 / 2], [t**2 / 2, t]],
    "constant acceleration": lambda t, u: [
        [t**5 / 20, t**4 / 8, t**3 / 6],
        [t**4 / 8, t**3 / 3, t**2 / 2],
        [t**3 / 6, t**2 / 2, t],
    ],
    "clock": lambda t, u: [[t / 2 + t**3 / 3, t**2 / 2], [t**2 / 2, t]],
    "two factors": lambda t, u: u**2 * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]]),
    "rank one": lambda t, u: outer(t**3 / 6, t**2 / 2, t),
    "signed gains": lambda t, u: outer(u, t * u, 1),
    "along a heading": lambda t, u: rotated(u, t, 0),
    "no common factor": lambda t, u: rotated(0.5, t, u**2),
}


def design_of(covariance):
    names = ("a", "b", "c")[: len(covariance(1.0, 1.0))]

    class Noise(pf.Model):
        a, b, c = (pf.State(-32, 32) for _ in range(3))
        t = pf.Input(0, 4)
        u = pf.Input(-2, 2)
        y = pf.Observation(-1, 1)

        def start(self):
            return dict.fromkeys("abc", 0)

        def move(self):
            return {names: pf.MultivariateNormal([1] * len(names), covariance(self.t, self.u))}

        def observe(self):
            return {"y": pf.Normal(0, 1)}

    return pf.Design(Noise, particles=4096, outputs="mean,covariance"), names


@pytest.mark.parametrize("engine", ["float", "golden"])
@pytest.mark.parametrize("name", COVARIANCES)
def test_draws_have_the_covariance(name, engine):
    design, names = design_of(COVARIANCES[name])
    points = [(0, 0), (0, 1), (1, 0), (0.25, -0.5), (2, np.pi / 2)]
    estimates = pf.run(design, [{"t": t, "u": u, "y": np.nan} for t, u in points], engine=engine).estimates
    for step, point in enumerate(points):
        expected = np.array(COVARIANCES[name](*point), dtype=float)
        sds = np.sqrt(np.diag(expected))
        for i, first in enumerate(names):
            assert estimates[first][step] == pytest.approx(1, abs=0.06 * sds[i] + 1e-3)
            assert estimates[f"{first}_sd"][step] == pytest.approx(sds[i], rel=0.05, abs=1e-3)
            for j, second in enumerate(names[:i]):
                found = estimates[f"cov_{second}_{first}"][step]
                assert found == pytest.approx(expected[i, j], abs=0.08 * sds[i] * sds[j] + 1e-3)
