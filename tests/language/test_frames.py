"""Sums over detections and windows, against the same sums written directly in NumPy."""

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.kernel import FloatKernel

RNG = np.random.default_rng(0)
FRAMES = RNG.integers(256, size=(2, 12, 16, 3))
POINTS = np.array([[3.25, 8.0, 0.0, 14.75], [4.5, 6.25, 0.25, 10.0]])


def assert_log_likelihoods(design, steps, states, expected, tolerance=0.03):
    exact, fixed = FloatKernel(design, np.random.default_rng(0)), GoldenKernel(design)
    for values in steps:
        exact.begin(values)
        fixed.begin(design.encode(values))
    assert exact.propose(states)[1] + exact.log_offset == pytest.approx(expected, abs=1e-6)
    codes = np.rint(states / [[f.lsb] for f in design.datapath.states.values()]).astype(np.int64)
    octaves = fixed.propose(codes[:, None])[1][0] * LOG_WEIGHT.lsb + fixed.log_offset * LOG_OFFSET.lsb
    assert octaves * np.log(2) == pytest.approx(expected, abs=tolerance)


def camera(score, bits):
    class Camera(pf.Model):
        x = pf.State(0, 16)
        y = pf.State(0, 12)
        frame = pf.Frame(16, 12, colour=True, bits=bits)

        def start(self):
            return {"x": 0, "y": 0}

        def move(self):
            return {}

        def observe(self):
            return {"frame": pf.LogLikelihood(score(self.frame, self.frame.window(self.x, self.y, 3, 2, spacing=2)))}

    return pf.Design(Camera, particles=16, lanes=1)


def grid(x, y):
    return [(int(np.floor(y - 0.5)) + down, int(np.floor(x - 1.5)) + across) for down in (0, 2) for across in (0, 2, 4)]


def shares(frame, x, y):
    pixels = [frame[min(max(row, 0), 11), min(max(column, 0), 15)] >> 7 for row, column in grid(x, y)]
    return np.bincount(np.array(pixels) @ [1, 2, 4], minlength=8) / 6


def test_a_window_sums_the_pixels_inside_the_frame():
    design = camera(lambda frame, window: window.sum(lambda pixel: pixel.channels[1] / 100 + pixel.x - pixel.y), 8)
    expected = [
        sum(FRAMES[0, r, c, 1] / 100 + c - r for r, c in grid(x, y) if 0 <= r < 12 and 0 <= c < 16) for x, y in POINTS.T
    ]
    assert_log_likelihoods(design, [{"frame": FRAMES[0]}], POINTS, expected)


def test_similarity_to_the_first_frame():
    design = camera(lambda frame, window: 5 * window.similarity(frame.first_histogram(8, 6, 3, 2, 2)), 1)
    expected = [5 * np.sqrt(shares(FRAMES[0], 8, 6) * shares(FRAMES[1], x, y)).sum() for x, y in POINTS.T]
    assert_log_likelihoods(design, [{}, *({"frame": frame} for frame in FRAMES)], POINTS, expected)


def test_similarity_to_given_counts():
    counts = np.arange(8)
    design = camera(lambda frame, window: 5 * window.similarity(counts), 1)
    expected = [5 * np.sqrt(counts / counts.sum() * shares(FRAMES[0], x, y)).sum() for x, y in POINTS.T]
    assert_log_likelihoods(design, [{"frame": FRAMES[0]}], POINTS, expected)


def test_a_sum_over_a_histograms_bins():
    design = camera(lambda frame, window: window.histogram_sum(lambda colour, share: colour * share**2), 1)
    expected = [np.arange(8) @ shares(FRAMES[0], x, y) ** 2 for x, y in POINTS.T]
    assert_log_likelihoods(design, [{"frame": FRAMES[0]}], POINTS, expected)


def test_clutters_likelihood_is_the_formula():
    detections, states = np.array([20.0, 20.5, 23.0, 70.0]), np.arange(16, 28, 0.125)
    a = stats.norm.pdf(detections[:, None], states, np.sqrt(0.5)) / (5 / 99)
    expected = np.log(0.1 + 0.45 * (a.sum(0) + a.sum(0) ** 2 - (a**2).sum(0)))
    step = dict(zip(("z0", "z3", "z4", "z15"), detections, strict=True))
    assert_log_likelihoods(pf.Design("clutter", lanes=1, parameters={"q": 0}), [step], states[None], expected, 0.05)


def test_sums_do_not_nest():
    with pytest.raises(pf.PfgenError, match="inside another sum"):
        camera(lambda frame, window: window.sum(lambda a: window.sum(lambda b: a.x * b.x)), 8)


def test_a_histogram_of_full_colour_is_refused():
    with pytest.raises(pf.PfgenError, match="bits=3 or fewer"):
        camera(lambda frame, window: window.similarity([1]), 8)
