import math
from typing import Any

import numpy as np
from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers

SIZE = 20
START = {"x": (4.2, 1.0), "vx": (0.45, 0.2), "y": (7.2, 1.0), "vy": (0.25, 0.2), "intensity": (20.0, 3.0)}


class TrackBeforeDetect(pf.Model):
    """A faint moving point in noisy 20 by 20 frames, tracked with no threshold."""

    blur = pf.Parameter(0.7)
    noise_sd = pf.Parameter(3.0)
    accel_density = pf.Parameter(0.001)
    intensity_var = pf.Parameter(0.01)

    x = pf.State(-64, 64)
    vx = pf.State(-4, 4)
    y = pf.State(-64, 64)
    vy = pf.State(-4, 4)
    intensity = pf.State(0, 64)
    frame = pf.Frame(SIZE, SIZE, -5 * noise_sd, 5 * noise_sd + 40 / (math.tau * blur**2))

    def start(self) -> Equations:
        return {name: pf.Normal(mean, sd) for name, (mean, sd) in START.items()}

    def move(self) -> Equations:
        covariance = self.accel_density * np.array([[1 / 3, 1 / 2], [1 / 2, 1]])
        return {
            ("x", "vx"): pf.MultivariateNormal([self.x + self.vx, self.vx], covariance),
            ("y", "vy"): pf.MultivariateNormal([self.y + self.vy, self.vy], covariance),
            "intensity": pf.Normal(self.intensity, pf.sqrt(self.intensity_var)),
        }

    def observe(self) -> Equations:
        def log_ratio(pixel: Any) -> Any:
            # The clips change nothing in a 4 by 4 window, but tell the compiler how small the offsets are.
            dx, dy = pf.clip(pixel.x - self.x, -2, 2), pf.clip(pixel.y - self.y, -2, 2)
            signal = self.intensity * pf.exp(-(dx**2 + dy**2) / (2 * self.blur**2)) / (math.tau * self.blur**2)
            return signal * (pixel.value - signal / 2) / self.noise_sd**2

        return {"frame": pf.LogLikelihood(self.frame.window(self.x, self.y, 4, 4).sum(log_ratio))}

    def sample_state(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """The target starts at the prior's mean."""
        if step == 0:
            return {name: mean for name, (mean, _) in START.items()}
        return {}

    def sample_observations(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        rows, columns = np.indices((SIZE, SIZE))
        squared = (columns - state["x"]) ** 2 + (rows - state["y"]) ** 2
        signal = state["intensity"] * np.exp(-squared / (2 * self.blur**2)) / (math.tau * self.blur**2)
        return {"frame": rng.normal(signal, self.noise_sd)}
