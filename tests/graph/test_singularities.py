"""A continuous function of one variable compiles, even if its formula divides by zero."""

import numpy as np
import pytest
from scipy import special

import pfgen as pf
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.graph.evaluate import Evaluator


def sinc(a):
    return np.sinc(a / np.pi)


def design_of(function, low, high):
    class Model(pf.Model):
        out = pf.State(-64, 64)
        a = pf.State(low, high)
        b = pf.State(-1, 1)
        y = pf.Observation(-64, 64)

        def start(self):
            return {"out": 0, "a": pf.Uniform(max(low, -3), min(high, 3)), "b": pf.Uniform(-1, 1)}

        def move(self):
            return {"out": function(self.a, self.b)}

        def observe(self):
            return {"y": pf.Normal(self.out, 0.05)}

    return pf.Design(Model, lanes=1)


REMOVABLE = {
    "sinc": (lambda a, b: pf.sin(a) / a, lambda a, b: sinc(a), -4, 4),
    "generous": (lambda a, b: pf.sin(a) / a, lambda a, b: sinc(a), -300, 700),
    "from zero": (lambda a, b: pf.sin(a) / a, lambda a, b: sinc(a), 0, 2),
    "off centre": (lambda a, b: pf.sin(a - 0.3) / (a - 0.3), lambda a, b: sinc(a - 0.3), -4, 4),
    "among factors": (lambda a, b: b * pf.sin(a / 2) / a, lambda a, b: b * sinc(a / 2) / 2, -4, 4),
    "of a product": (lambda a, b: pf.sin(a * b) / (a * b), lambda a, b: sinc(a * b), -4, 4),
    "of a sum": (lambda a, b: pf.sin(2 * (a - b)) / (a - b), lambda a, b: 2 * sinc(2 * (a - b)), -4, 4),
    "odd": (lambda a, b: (1 - pf.cos(a)) / a, lambda a, b: a / 2 * sinc(a / 2) ** 2, -4, 4),
    "double": (lambda a, b: (1 - pf.cos(a)) / a**2, lambda a, b: sinc(a / 2) ** 2 / 2, -4, 4),
    "planck": (lambda a, b: a / (pf.exp(a) - 1), lambda a, b: 1 / special.exprel(a), -20, 30),
    "entropy": (lambda a, b: a * pf.log(a), lambda a, b: special.xlogy(a, a), 0, 3),
}


@pytest.mark.parametrize(("function", "exact", "low", "high"), REMOVABLE.values(), ids=REMOVABLE)
def test_float_and_golden_take_the_limit(function, exact, low, high):
    design = design_of(function, low, high)
    a = np.clip(np.append(np.linspace(-4, 4, 257), [0, 0.3, 0.25, 1e-4]), low, high)
    formats = design.datapath.states
    codes = np.array([[0] * len(a), [formats["a"].encode(each) for each in a], [formats["b"].encode(0.25)] * len(a)])
    in_float = Evaluator([design.system.move["out"]])({("state", "a"): a, ("state", "b"): 0.25})[0]
    assert in_float == pytest.approx(exact(a, 0.25), abs=1e-5)

    kernel = GoldenKernel(design)
    kernel.begin(design.encode({}))
    in_golden = formats["out"].decode(kernel.propose(codes[:, None])[0][0, 0])
    assert in_golden == pytest.approx(exact(formats["a"].decode(codes[1]), 0.25), abs=1e-3)


POLES = {
    "odd": lambda a, b: pf.cos(a) / a,
    "even": lambda a, b: a * (1 / a**3),
    "beside a constant": lambda a, b: 1 + 1e-6 / a**2,
    "jump": lambda a, b: abs(a) / a,
    "a second zero": lambda a, b: a / pf.sin(a),
    "two variables": lambda a, b: pf.sin(a * b) / a,
}


@pytest.mark.parametrize("function", POLES.values(), ids=POLES)
def test_anything_else_is_refused_with_its_line(function):
    with pytest.raises(pf.PfgenError, match=r"test_singularities\.py:\d+: The divisor .* can reach zero"):
        assert design_of(function, -4, 4).datapath
