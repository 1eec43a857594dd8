"""Minus infinity and huge penalties rule a particle out, however they are written, and leave the fit as it is."""

import numpy as np
import pytest
from scipy import stats

import pfgen as pf

FORMS = {
    "infinity": lambda x, fit: pf.where(x >= 0, fit, -np.inf),
    "penalty": lambda x, fit: pf.where(x < 0, -1e9, fit),
    "largest float": lambda x, fit: pf.where(x < 0, -1e308, fit),
    "added": lambda x, fit: fit + pf.where(x < 0, -np.inf, 0),
    "subtracted": lambda x, fit: -2 * pf.where(x < 0, np.inf, -fit / 2),
    "penalised fit": lambda x, fit: pf.where(x < 0, fit - 1e9, fit),
    "indicator": lambda x, fit: fit - 1e9 * (x < 0),
    "inverted indicator": lambda x, fit: fit - 1e12 * (x <= 0),
    "log of a condition": lambda x, fit: fit + pf.log((x > 0) & (x < 40)),
    "log of zero": lambda x, fit: pf.log(pf.exp(fit) * (x > 0)),
    "minimum": lambda x, fit: pf.minimum(fit, pf.where(x < 0, -np.inf, 5)),
    "maximum": lambda x, fit: pf.maximum(pf.where(x > 0, fit, -np.inf), pf.where(x > 0.2, fit - 1, -np.inf)),
}


class Positive(pf.Model):
    x = pf.State(-50, 50)
    y = pf.Observation(-50, 50)

    def start(self):
        return {"x": pf.Normal(0, 1)}

    def move(self):
        return {}

    def observe(self):
        return {"y": pf.LogLikelihood(self.form(self.x, pf.Normal(self.x, 1).log_density(self.y)))}


def constrained(form):
    return type("Constrained", (Positive,), {"form": staticmethod(form)})


def assert_half_normal(result):
    """The prior times the fit to a reading of 0 is a Normal of variance 1/2, of which the positive half is left."""
    posterior = stats.halfnorm(scale=0.5**0.5)
    assert result.estimates["x"][0] == pytest.approx(posterior.mean(), abs=0.03)
    assert result.estimates["x_sd"][0] == pytest.approx(posterior.std(), rel=0.06)
    assert result.log_likelihood == pytest.approx(np.log(stats.norm(0, 2**0.5).pdf(0) / 2), abs=0.08)


@pytest.mark.parametrize("engine", ["float", "golden"])
@pytest.mark.parametrize("form", FORMS)
def test_a_constraint_cuts_the_posterior(form, engine):
    assert_half_normal(pf.run(pf.Design(constrained(FORMS[form]), particles=4096), [{"y": 0}], engine=engine))


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_one_term_of_a_sum_can_rule_a_particle_out(engine):
    class Fenced(Positive):
        fence = pf.Detections(3, -8, 8)

        def observe(self):
            beyond_each = self.fence.sum(lambda fence: pf.where(self.x > fence, 0, -np.inf))
            return {"y": pf.Normal(self.x, 1), "fence": pf.LogLikelihood(beyond_each)}

    row = {"y": 0, "fence0": -1, "fence1": 0, "fence2": np.nan}
    assert_half_normal(pf.run(pf.Design(Fenced, particles=4096), [row], engine=engine))


def test_a_large_constant_on_both_sides_is_no_constraint():
    model = constrained(lambda x, fit: pf.where(x < 0, -1e7, -1e7 + np.log(3)))
    (sensor,) = pf.Design(model).system.sensors
    assert [branch.data[0] for branch in sensor.log_likelihood.args[1:]] == [-1e7, -1e7 + np.log(3)]


def test_an_infinite_limit_is_no_limit():
    designs = [
        pf.Design(constrained(lambda x, fit: pf.clip(fit, -9, np.inf))),
        pf.Design(constrained(lambda x, fit: pf.maximum(fit, -9))),
    ]
    assert designs[0].digest == designs[1].digest


@pytest.mark.parametrize(
    "form",
    [
        lambda x, fit: pf.where(x > 0, fit, np.inf),
        lambda x, fit: pf.sin(pf.where(x > 0, fit, -np.inf)),
        lambda x, fit: fit - np.inf * (x < 0),
    ],
)
def test_infinity_elsewhere_is_refused_with_the_form_that_works(form):
    with pytest.raises(pf.PfgenError, match=r"test_constraints.py:\d+: .*pf.where\(allowed, fit, -np.inf\)"):
        pf.Design(constrained(form))
