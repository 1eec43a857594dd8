"""Each distribution's draws and density, in floating and in fixed point, against SciPy."""

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.kernel import FloatKernel

MIXTURE = stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Uniform(a=-20, b=20)], weights=[0.8, 0.2])
LAWS = {
    "normal": (lambda centre: pf.Normal(centre, 1.5), stats.norm(0, 1.5)),
    "uniform": (lambda centre: pf.Uniform(centre - 6.1, centre + 7.1), stats.uniform(-6.1, 13.2)),
    "student": (lambda centre: pf.StudentT(centre, 0.7, 3), stats.t(3, 0, 0.7)),
    "cauchy": (lambda centre: pf.Cauchy(centre, 0.1), stats.cauchy(0, 0.1)),
    "laplace": (lambda centre: pf.Laplace(centre, 2), stats.laplace(0, 2)),
    "log-normal": (lambda centre: pf.LogNormal(centre, 0.7), stats.lognorm(0.7)),
    "exponential": (lambda centre: pf.Exponential(0.4), stats.expon(scale=2.5)),
    "mixture": (
        lambda centre: pf.Mixture((0.8, pf.Normal(centre, 1)), (0.2, pf.Uniform(centre - 20, centre + 20))),
        MIXTURE,
    ),
}


def design_with(law):
    class Drawn(pf.Model):
        x = pf.State(-64, 64)
        y = pf.Observation(-64, 64)

        def start(self):
            return {"x": law(0)}

        def move(self):
            return {}

        def observe(self):
            return {"y": law(self.x)}

    return pf.Design(Drawn, particles=32768, lanes=1)


@pytest.mark.parametrize("name", LAWS)
def test_draws(name):
    law, reference = LAWS[name]
    design = design_with(law)
    exact = FloatKernel(design, np.random.default_rng(0)).start()[0]
    fixed = GoldenKernel(design).start()[0] * design.datapath.states["x"].lsb
    assert stats.kstest(exact, reference.cdf).statistic < 0.012
    assert stats.kstest(fixed, reference.cdf).statistic < 0.012


@pytest.mark.parametrize("name", [name for name in LAWS if name not in ("log-normal", "exponential")])
def test_density(name):
    law, reference = LAWS[name]
    design, states = design_with(law), np.arange(-64, 65) / 16
    expected = reference.logpdf(1 - states)

    exact = FloatKernel(design, np.random.default_rng(0))
    exact.begin({"y": 1})
    assert exact.propose(states[None])[1] + exact.log_offset == pytest.approx(expected, abs=1e-6)

    fixed = GoldenKernel(design)
    fixed.begin(design.encode({"y": 1}))
    log_weights = fixed.propose((states / design.datapath.states["x"].lsb).astype(np.int64)[None, None])[1][0]
    octaves = log_weights * LOG_WEIGHT.lsb + fixed.log_offset * LOG_OFFSET.lsb
    assert octaves * np.log(2) == pytest.approx(expected, abs=0.04)
