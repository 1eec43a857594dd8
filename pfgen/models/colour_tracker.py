import math

import numpy as np
from numpy.random import Generator

import pfgen as pf
from pfgen.language.model import Equations, Numbers

GRID = 8
"""The box is sampled on a grid of about this many pixels a side."""


class ColourTracker(pf.Model):
    """Follows the colours that a box holds in the first frame. `box_x` and `box_y` are the box's centre."""

    columns = pf.Parameter(160)
    rows = pf.Parameter(120)
    box_x = pf.Parameter(40.0)
    box_y = pf.Parameter(60.0)
    box_width = pf.Parameter(16)
    box_height = pf.Parameter(16)
    sharpness = pf.Parameter(20.0)
    jerk_sd = pf.Parameter(0.03)
    max_speed = pf.Parameter(16.0)
    max_accel = pf.Parameter(2.0)
    colour_bits = pf.Parameter(2)
    damping = pf.Parameter(0.0)

    x = pf.State(0, columns)
    vx = pf.State(-max_speed, max_speed)
    ax = pf.State(-max_accel, max_accel)
    y = pf.State(0, rows)
    vy = pf.State(-max_speed, max_speed)
    ay = pf.State(-max_accel, max_accel)
    frame = pf.Frame(columns, rows, colour=True, bits=colour_bits)

    def start(self) -> Equations:
        position = {"x": pf.Normal(self.box_x, 1), "y": pf.Normal(self.box_y, 1)}
        return position | {"vx": pf.Normal(0, 1), "vy": pf.Normal(0, 1), "ax": 0, "ay": 0}

    def move(self) -> Equations:
        if not 0 <= self.damping <= 1:
            raise pf.PfgenError(f"damping is {self.damping:g}. Give the share of the speed lost a frame, from 0 to 1.")
        vx, vy = (1 - self.damping) * self.vx, (1 - self.damping) * self.vy
        ax, ay = pf.Normal(self.ax, self.jerk_sd), pf.Normal(self.ay, self.jerk_sd)
        return {
            "x": self.x + vx + ax / 2,
            "vx": vx + ax,
            "ax": ax,
            "y": self.y + vy + ay / 2,
            "vy": vy + ay,
            "ay": ay,
        }

    def observe(self) -> Equations:
        spacing = max(round(math.sqrt(abs(self.box_width * self.box_height)) / GRID), 1)
        grid = round(self.box_width / spacing), round(self.box_height / spacing), spacing
        target = self.frame.first_histogram(self.box_x, self.box_y, *grid)
        similarity = self.frame.window(self.x, self.y, *grid).similarity(target)
        return {"frame": pf.LogLikelihood(-self.sharpness * (1 - similarity))}

    def sample_state(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """The target swings from its box to the far side of the frame and back."""
        truth = {}
        for axis, home, reach, pace in (
            ("x", self.box_x, self.columns / 2 - self.box_x, 0.05),
            ("y", self.box_y, self.rows / 12, 0.07),
        ):
            phase = pace * (step - 1)
            truth[axis] = home + reach * (1 - math.cos(phase))
            truth[f"v{axis}"] = reach * pace * math.sin(phase)
            truth[f"a{axis}"] = reach * pace**2 * math.cos(phase)
        return truth

    def sample_observations(self, rng: Generator, step: int, state: Numbers) -> Numbers:
        """A red and yellow box on a green and blue ground. Midway, a grey post hides it for a few frames."""
        down, across = np.indices((self.rows, self.columns))
        frame = np.stack([40 + 0 * down, 110 + 60 * np.sin(across / 9), 110 + 60 * np.cos(down / 7)], axis=-1)
        dx, dy = across - state["x"], down - state["y"]
        inside = (abs(dx) <= self.box_width / 2) & (abs(dy) <= self.box_height / 2)
        frame[inside] = np.where((dy[inside] < 0)[:, None], (225, 30, 30), (225, 225, 30))
        frame[abs(across - self.columns / 2) <= 0.7 * self.box_width] = 160
        return {"frame": np.rint(rng.normal(frame, 8))}
