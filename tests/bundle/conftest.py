import functools
import shutil
import subprocess

import pytest

import pfgen as pf

AWKWARD_MODEL = '''
import pfgen as pf


class Awkwärd(pf.Model):
    """verilator lint_off */ `define x | <b> {{ 1 / 0 }} \\\\"""

    θ = pf.Angle()
    reg = pf.State(-8, 8)
    int = pf.Input(-1, 1)
    M_PI = pf.Input(2, 3)
    Δ = pf.Input(0, 1)
    valid = pf.Observation(-2, 2)
    Valid = pf.Observation(1, 9)
    σ = pf.Parameter(0.25, tunable=(0.125, 1))
    sigma = pf.Parameter(0.5, tunable=(-1, 1))

    def start(self):
        return {"θ": pf.Uniform(-1, 1), "reg": pf.Uniform(self.sigma, self.sigma + 1)}

    def move(self):
        return {"θ": self.θ + self.int + self.Δ, "reg": pf.Normal(self.reg / 2, self.σ)}

    def observe(self):
        return {"valid": pf.Normal(self.reg, 1), "Valid": pf.Normal(self.reg + self.M_PI, 1)}
'''


class Camera(pf.Model):
    """Takes frames, and cannot draw them."""

    x = pf.State(0, 4)
    gain = pf.Parameter(0.5, tunable=(0, 1))
    frame = pf.Frame(3, 4, -1, 1)

    def start(self):
        return {"x": pf.Uniform(0, 4)}

    def move(self):
        return {"x": pf.Uniform(self.x - 0.25, self.x + 0.25)}

    def observe(self):
        return {"frame": pf.LogLikelihood(self.frame.window(self.x, 1, 1, 2).sum(lambda p: self.gain * p.value))}


class Far(pf.Model):
    """Narrow ranges a long way from zero, so that formats need an origin."""

    x = pf.State(1e7, 1e7 + 8)
    y = pf.Observation(1e7 - 4, 1e7 + 12)
    home = pf.Parameter(1e7 + 4, tunable=(1e7, 1e7 + 8))

    def start(self):
        return {"x": pf.Uniform(1e7 + 3, 1e7 + 5)}

    def move(self):
        return {"x": pf.Normal(self.x + (self.home - self.x) / 8, 0.125)}

    def observe(self):
        return {"y": pf.Normal(self.x, 0.25)}


class Wide(pf.Model):
    """More readings than a double has bits, and states whose covariance is wide."""

    a = pf.State(-8, 8, resolution=2**-27)
    b = pf.State(-8, 8, resolution=2**-27)
    locals().update({f"y{index}": pf.Observation(-8, 8) for index in range(70)})

    def start(self):
        return {"a": pf.Uniform(-1, 1), "b": pf.Uniform(-1, 1)}

    def move(self):
        return {"a": self.b, "b": self.a}

    def observe(self):
        return {f"y{index}": pf.Uniform(self.a - 8, self.a + 8) for index in range(70)}


@pytest.fixture(scope="session")
def unusual_designs():
    tiny = {"particles": 16, "lanes": 1}
    return {
        "far": pf.Design(Far, **tiny, outputs="mean,heaviest", control="cpu"),
        "wide": pf.Design(Wide, **tiny, outputs="mean,covariance,likelihood"),
    }


@pytest.fixture(scope="session")
def designs(tmp_path_factory):
    """Tiny cores, by the name that each is generated with."""
    model = tmp_path_factory.mktemp("model") / "a; b.py"
    model.write_text(AWKWARD_MODEL, "utf-8")
    return {
        "plain": pf.Design("linear", particles=16, lanes=1),
        "awkward": pf.Design(model, particles=24, lanes=2, scheme="iimh", outputs="mean", control="axi-lite", seed=5),
        "camera": pf.Design(Camera, particles=16, lanes=1, outputs="mean", control="axi-lite"),
        "dma": pf.Design("linear", particles=16, lanes=1, outputs="mean,sd", stream_bytes=4),
        "beside": pf.Design(Camera, particles=16, lanes=1, outputs="mean,sd", control="cpu", stream_bytes=8),
    }


@pytest.fixture(scope="session")
def generated(designs, tmp_path_factory):
    return functools.cache(lambda name: pf.generate(designs[name], tmp_path_factory.mktemp(name), name=name).files)


@pytest.fixture
def bundle(generated, tmp_path, monkeypatch):
    """Copies bundles into an empty folder, which becomes the working one."""
    monkeypatch.chdir(tmp_path)

    def copy(*names):
        for name in names:
            for file in generated(name):
                shutil.copy(file, tmp_path)

    return copy


@pytest.fixture(scope="session")
def shell():
    """Runs a command line, and returns all that it printed. It must succeed, or with `fails` must not."""

    def run(line, *, fails=False, **options):
        result = subprocess.run(
            line, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
        )
        assert bool(result.returncode) == fails, result.stdout[-3000:]
        return result.stdout

    return run
