import functools
import shutil
import subprocess

import numpy as np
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


class Scanner(pf.Model):
    """A long array, and two loadable tables from a file, of which `start` reads one."""

    map = pf.FileParameter(np.loadtxt, np.arange(15).reshape(3, 5) % 7)
    x = pf.State(0, 4)
    scan = pf.Observation(0, 8, count=26)

    def start(self):
        homes = pf.Table(self.map[0] / 2, bits=9, levels=(0, 4), loadable="homes")
        return {"x": homes[pf.Uniform(0, 4)]}

    def move(self):
        return {"x": pf.Uniform(self.x - 0.25, self.x + 0.25)}

    def observe(self):
        depth = pf.Table(self.map, bits=3, levels=(0, 7), loadable="depth")
        return {"scan": pf.LogLikelihood(self.scan.sum(lambda i, z: -abs(z - depth[i / 10, self.x]) / 16))}


class Crowd(pf.Model):
    """Every part that a packet can have."""

    x = pf.State(0, 4)
    gains = pf.Input(1, 2, count=25)
    y = pf.Observation(-4, 4)
    seen = pf.Detections.with_fields(13, range=pf.Observation(1e6, 1e6 + 8), bearing=pf.AngleObservation())
    frame = pf.Frame(2, 2)

    def start(self):
        return {"x": pf.Uniform(0, 4)}

    def move(self):
        return {"x": pf.Uniform(self.x - 0.25, self.x + 0.25)}

    def observe(self):
        return {
            "y": pf.Normal(self.x * self.gains[24], 1),
            "seen": pf.LogLikelihood(self.seen.sum(lambda z: -abs(z.range - 1e6 - self.x) / 8 - abs(z.bearing) / 8)),
            "frame": pf.LogLikelihood(self.frame.window(0, 0, 1, 1).sum(lambda p: p.value * self.x / 256)),
        }


@pytest.fixture(scope="session")
def other_map(tmp_path_factory):
    """For `Scanner`."""
    path = tmp_path_factory.mktemp("map") / "other.txt"
    np.savetxt(path, np.random.default_rng(0).integers(8, size=(3, 5)))
    return path


@pytest.fixture(scope="session")
def unusual_designs():
    tiny = {"particles": 16, "lanes": 1}
    return {
        "far": pf.Design(Far, **tiny, outputs="mean,heaviest", control="cpu"),
        "crowd": pf.Design(Crowd, **tiny, outputs="mean", control="cpu"),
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
        "scanner": pf.Design(Scanner, particles=16, lanes=2, terms=13, outputs="mean,likelihood", control="cpu"),
        "several": pf.Design("linear", particles=16, lanes=1, outputs="mean", filters=3, control="cpu"),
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
