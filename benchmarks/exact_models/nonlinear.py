"""Families of one state that are not linear or not Gaussian, whose answers come from a fine grid."""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats

from exact_models.answers import Array, forward, grid_transition, moments, normal_log_density
from exact_models.case import Draft, Units, span

REACH = 7.0
GRID = (np.arange(700) + 0.5) / 50 - REACH
"""Of the standard state, whose sd is about 1 before any reading. 0 lies between two cells."""


class Latent:
    """A state `x` that reverts to the middle, with a true path. `self.u` is the model's text for its standard value."""

    def __init__(self, draft: Draft, *, bend: float = 0.0) -> None:
        self._draft = draft
        self.units = units = draft.units()
        self.u = units.standard("x")
        keep = 1 - draft.between(0.03, 0.3)
        noise = round(math.sqrt(1 - keep**2), 3)

        def drift(u: Array) -> Array:
            return keep * u - bend * np.sin(2 * u)

        mean = f"{keep!r} * {units.centred('x')}" + (
            f" - {bend * units.scale!r} * pf.sin(2 * {self.u})" if bend else ""
        )
        draft.declare("x", "State(", units, (-REACH, REACH))
        draft.methods["start"]["x"] = f"pf.Normal({units.offset!r}, {units.scale!r})"
        draft.methods["move"]["x"] = f"pf.Normal({units.about(mean)}, {noise * units.scale!r})"
        self._transition = grid_transition(GRID, drift(GRID), noise)
        path = [draft.rng.normal(size=1)]
        for _ in range(int(draft.between(40, 250))):
            path.append(draft.rng.normal(drift(path[-1]), noise))
        self.path: Array = np.concatenate(path[1:])

    def observed(
        self, readings: Array, units: Units, law: str, log_likelihood: Callable[[float], Array], *, counts: bool = False
    ) -> None:
        """`readings` and `log_likelihood` are in standard units; `law` is the model's text for the same."""
        draft = self._draft
        needed = (0, readings.max() + 1) if counts else span(readings, 0.5)
        readings = draft.with_gaps(readings)
        draft.declare("y", "Observation(", units, needed, from_zero=counts)
        draft.methods["observe"]["y"] = law
        draft.log["y"] = units(readings)
        posteriors, totals = forward(np.exp(-0.5 * GRID**2), self._transition, log_likelihood, readings)
        draft.answer("x", self.units, *moments(posteriors, GRID))
        draft.exact["log_likelihood"] = totals - ~np.isnan(readings) * math.log(units.scale)
        if draft.chance(0.4):
            expression, values = draft.pick(
                (f"pf.exp({self.u} / 2)", np.exp(GRID / 2)),
                (f"1 / (1 + pf.exp(-{self.u}))", 1 / (1 + np.exp(-GRID))),
                (f"pf.hypot({self.u}, 2)", np.hypot(GRID, 2)),
                (f"abs({self.u})", np.abs(GRID)),
            )
            draft.methods["derive"]["level"] = expression
            draft.answer("level", Units(), *moments(posteriors, values))
            draft.note("derived")


def scale_from_state(draft: Draft) -> None:
    """Stochastic volatility, and a sensor whose noise grows with the state."""
    x, units, gain = Latent(draft), draft.units(), draft.between(0.3, 0.8)
    if draft.chance(0.7):
        centre, sd = repr(units.offset), f"pf.exp({gain!r} * {x.u})"
        mean_of, sd_of = (lambda u: 0 * u), (lambda u: np.exp(gain * u))
    else:
        centre, sd = units.about(f"{units.scale!r} * {x.u}"), f"pf.sqrt(0.5 + {gain!r} * {x.u} ** 2)"
        mean_of, sd_of = (lambda u: u), (lambda u: np.sqrt(0.5 + gain * u**2))
    x.observed(
        draft.rng.normal(mean_of(x.path), sd_of(x.path)),
        units,
        f"pf.Normal({centre}, {units.scale!r} * {sd})",
        lambda y: normal_log_density(y, mean_of(GRID), sd_of(GRID)),
    )


def counts(draft: Draft) -> None:
    """Poisson and binomial counts without their constants, so that log-likelihoods are large, of either sign."""
    x, size = Latent(draft), draft.between(1, 2000)
    gain = float(f"{min(0.7, draft.between(0.7, 2) / math.sqrt(size)):.2g}")
    if draft.chance(0.6):
        rates, rate = size * np.exp(gain * GRID), f"({size!r} * pf.exp({gain!r} * {x.u}))"
        log_rate = draft.pick(f"pf.log({rate})", f"({math.log(size)!r} + {gain!r} * {x.u})")
        readings = draft.rng.poisson(size * np.exp(gain * x.path))
        law, successes, rest = f"self.y * {log_rate} - {rate}", np.log(rates), -rates
    else:
        trials, odds = math.ceil(4 * size), f"{gain!r} * {x.u}"
        readings = draft.rng.binomial(trials, 1 / (1 + np.exp(-gain * x.path)))
        law = f"self.y * {odds} - {trials} * pf.log(1 + pf.exp({odds}))"
        successes, rest = gain * GRID, -trials * np.log1p(np.exp(gain * GRID))
    x.observed(readings.astype(float), Units(), f"pf.LogLikelihood({law})", lambda y: y * successes + rest, counts=True)
    draft.note("log_likelihood", float(np.abs(draft.exact["log_likelihood"]).max()))


def odd_noise(draft: Draft) -> None:
    """A sensor with heavy tails, hard edges or outliers."""
    x, width = Latent(draft), draft.between(0.5, 2)
    scale = width * x.units.scale
    outliers = stats.Mixture([stats.Normal(sigma=width), stats.Normal(sigma=10 * width)], weights=[0.9, 0.1])
    law, noise = draft.pick(
        (f"pf.StudentT(self.x, {scale!r}, 4)", stats.t(4, 0, width)),
        (f"pf.Cauchy(self.x, {scale!r})", stats.cauchy(0, width)),
        (f"pf.Laplace(self.x, {scale!r})", stats.laplace(0, width)),
        (f"pf.Uniform(self.x - {2 * scale!r}, self.x + {2 * scale!r})", stats.uniform(-2 * width, 4 * width)),
        (f"pf.Mixture((0.9, pf.Normal(self.x, {scale!r})), (0.1, pf.Normal(self.x, {10 * scale!r})))", outliers),
    )
    shares = draft.rng.uniform(0.002, 0.998, len(x.path))
    errors = outliers.icdf(shares) if noise is outliers else noise.ppf(shares)
    x.observed(x.path + errors, x.units, law, lambda y: noise.logpdf(y - GRID))


def curved(draft: Draft) -> None:
    """A bent drift, seen by range, bearing, signal strength, brightness or a square."""
    x, units = Latent(draft, bend=draft.pick(0.0, 0.2)), draft.units()
    sensors: list[tuple[str, Callable[[Array], Array]]] = [
        (f"pf.hypot({x.u} + 5, 2)", lambda u: np.hypot(u + 5, 2)),
        (f"4 * pf.atan2(3, {x.u})", lambda u: 4 * np.arctan2(3, u)),
        (f"-10 * pf.log10(({x.u} + 8) ** 2 + 1)", lambda u: -10 * np.log10((u + 8) ** 2 + 1)),
        (f"100 / (({x.u} + 6) ** 2 + 9)", lambda u: 100 / ((u + 6) ** 2 + 9)),
        (f"2 * pf.exp({x.u} / 2)", lambda u: 2 * np.exp(u / 2)),
        (f"({x.u} + 0.2 * {x.u} ** 2)", lambda u: u + 0.2 * u**2),
    ]
    (expression, sense), sd = draft.pick(*sensors), draft.between(0.5, 1.5)
    law = f"pf.Normal({units.about(f'{units.scale!r} * {expression}')}, {sd * units.scale!r})"
    x.observed(draft.rng.normal(sense(x.path), sd), units, law, lambda y: normal_log_density(y, sense(GRID), sd))


def constrained(draft: Draft) -> None:
    """A likelihood that rules out the states below the middle, by minus infinity or a penalty, plus any constant."""
    x, sd = Latent(draft), draft.between(0.7, 2)
    penalty = draft.pick(math.inf, math.inf, draft.between(1e3, 1e30), draft.between(10, 1e9))
    constant = draft.pick(0.0, draft.between(1, 5000), -draft.between(1, 5000))
    fit = f"pf.Normal(self.x, {sd * x.units.scale!r}).log_density(self.y)"
    written = "math.inf" if math.isinf(penalty) else repr(penalty)
    law = f"pf.LogLikelihood({constant!r} + pf.where(self.x >= {x.units.offset!r}, {fit}, -{written}))"
    # A penalty is no density, so it does not change with the reading's units.
    outside = math.log(x.units.scale) - penalty
    x.observed(
        draft.rng.normal(np.abs(x.path), sd),
        x.units,
        law,
        lambda y: constant + np.where(GRID > 0, normal_log_density(y, GRID, sd), outside),
    )
    draft.note("penalty")
