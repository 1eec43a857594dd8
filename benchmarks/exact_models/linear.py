"""Linear Gaussian families, whose answers come from the Kalman filter."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from exact_models.answers import Array, LinearStep, kalman
from exact_models.case import Draft, Units, span

_REACH = 8
"""The narrowest range holds this many of the widest sd, so that saturation never changes the answer."""


def level(draft: Draft) -> None:
    """One state that wanders or reverts, perhaps pushed by an input, a switch or a ramp."""
    units, count = draft.units(), int(draft.between(40, 200))
    keep, noise, sd = draft.pick(1.0, 1 - draft.between(0.01, 0.5)), draft.between(0.05, 1), draft.between(0.5, 3)
    push, shifts = draft.pick(_no_push, _input_push, _switch_push, _ramp_push)(draft, units, count)
    mean = units.about(f"{keep!r} * {units.centred('x')}{push}")
    draft.methods["move"]["x"] = f"pf.Normal({mean}, {noise * units.scale!r})"
    steps = [_scalar_step(keep, shift, noise, [sd]) for shift in shifts]
    _one_sensor(draft, units, steps, draft.with_gaps)
    _derive(draft, units)


def guided(draft: Draft) -> None:
    """A model with its own proposal: the optimal one, or a wider one that reads no observation."""
    units, count = draft.units(), int(draft.between(40, 120))
    keep, noise, sd = draft.pick(1.0, 1 - draft.between(0.01, 0.3)), draft.between(0.3, 1), draft.between(0.3, 1.5)
    mean = units.about(f"{keep!r} * {units.centred('x')}")
    draft.methods["move"]["x"] = f"pf.Normal({mean}, {noise * units.scale!r})"
    if draft.chance(0.6):
        gain = noise**2 / (noise**2 + sd**2)
        mean = units.about(f"{(1 - gain) * keep!r} * {units.centred('x')} + {gain!r} * {units.centred('y')}")
        spread = sd * math.sqrt(gain) * draft.pick(1.0, 1.3)
    else:
        spread = noise * draft.between(1.2, 2)
    draft.methods["propose"]["x"] = f"pf.Normal({mean}, {spread * units.scale!r})"
    draft.note("proposal")
    _one_sensor(draft, units, [_scalar_step(keep, 0, noise, [sd])] * count, draft.with_gaps)


def slow(draft: Draft) -> None:
    """A long run of small changes: a decay, a drift, or noise that grows with the root of a small dt."""
    units, count = draft.units(), int(draft.between(800, 4000))
    noise, keep, drift = draft.between(0.005, 0.05), 1.0, 0.0
    spread = repr(noise * units.scale)
    match draft.pick("decay", "drift", "dt", "walk"):
        case "decay":
            keep = 1 - draft.between(1e-5, 1e-3)
            drift = (keep - 1) * 20
        case "drift":
            drift = draft.between(1e-4, 1e-2)
        case "dt":
            dt = draft.between(1e-4, 1e-2)
            _give_dt(draft, np.full(count, dt))
            spread = f"{noise * units.scale / math.sqrt(dt)!r} * pf.sqrt(self.dt)"
    mean = units.about(f"{keep!r} * {units.centred('x')} + {drift * units.scale!r}")
    draft.methods["move"]["x"] = f"pf.Normal({mean}, {spread})"
    period = draft.pick(1, 10, 100, 700)
    draft.note("gap", period - 1)
    sd = draft.between(1, 3) * (5 if period == 1 else 1)
    _one_sensor(draft, units, [_scalar_step(keep, drift, noise, [sd])] * count, lambda rows: _every(period, rows))


def heading(draft: Draft) -> None:
    """An angle that turns through its wrap. Its sd is so small that the wrapped answer is the plain one."""
    scale, count = draft.between(1e-5, 0.05), int(draft.between(40, 200))
    units = Units(draft.pick(math.pi, draft.rng.uniform(-3, 3)), scale)
    noise, sd, turn = draft.between(0.1, 1), draft.between(0.5, 2), draft.pick(0.0, draft.between(0.01, 0.3))
    draft.note("angle")
    draft.declarations += ["x = pf.Angle()", "y = pf.AngleObservation()"]
    draft.methods["start"]["x"] = f"pf.Normal({units.offset!r}, {scale!r})"
    draft.methods["move"]["x"] = f"pf.Normal(self.x + {turn!r}, {noise * scale!r})"
    draft.methods["observe"]["y"] = f"pf.Normal(self.x, {sd * scale!r})"
    steps = [_scalar_step(1, turn / scale, noise, [sd])] * count
    readings = draft.with_gaps(_readings(draft, np.zeros(1), steps))
    _solve(draft, {"x": units}, np.zeros(1), steps, readings, scale)
    draft.log["y"] = (units(readings[:, 0]) + math.pi) % math.tau - math.pi


def tracker(draft: Draft) -> None:
    """Position and velocity. dt is small or not, fixed or an input, and may be 0, which makes the noise singular."""
    units, dt = draft.units(), draft.between(1e-4, 1)
    rate = draft.between(0.02, 0.5)  # A standard velocity moves the position by this much in a step of dt.
    count, noise = int(draft.between(8, 16) / rate) + 30, draft.between(0.3, 1) * math.sqrt(rate)
    speed = Units(0.0, units.scale * rate / dt)
    shares, step_time = np.ones(count), repr(dt)
    if draft.chance(0.6):
        if draft.chance(0.5):
            shares = draft.rng.choice([0, 0.5, 1, 1, 1.5], count)
        _give_dt(draft, shares * dt)
        step_time = "self.dt"
    draft.note("inverse_dt", 1 / dt)
    position, density = f"self.x + self.v * {step_time}", (noise * speed.scale) ** 2 / dt
    white_acceleration = draft.chance(0.5)
    if white_acceleration:
        corner = f"{density / 2!r} * {step_time} ** 2"
        matrix = f"[[{density / 3!r} * {step_time} ** 3, {corner}], [{corner}, {density!r} * {step_time}]]"
        draft.methods["move"]["x", "v"] = f"pf.MultivariateNormal([{position}, self.v], {matrix})"
    else:
        draft.methods["move"] |= {"x": position, "v": f"pf.Normal(self.v, pf.sqrt({density!r} * {step_time}))"}

    sd = draft.between(0.7, 2) * math.sqrt(0.5 / rate)
    steps = []
    for share in shares:
        reach = share * rate
        shape = [[reach**2 / 3, reach / 2], [reach / 2, 1]] if white_acceleration else [[0, 0], [0, 1]]
        transition, covariance = np.array([[1, reach], [0, 1]]), noise**2 * share * np.array(shape)
        steps.append(LinearStep(transition, np.zeros(2), covariance, np.array([[1.0, 0]]), np.array([sd])))
    start = np.array([0, draft.pick(0.0, 5.0)])
    # Its memory is long, so one surprise would leave even a float filter of 4,096 particles at the edge of the rule.
    readings = draft.with_gaps(_readings(draft, start, steps, vigour=0.6), longest=6)
    _states(draft, {"x": units, "v": speed}, start, steps, readings, units.scale)
    _sensor(draft, "y", units, readings[:, 0], "self.x", sd)
    _derive(draft, units)


def coupled(draft: Draft) -> None:
    """Two or three states in unlike units, which turn into one another, with correlated noise and mixed sensors."""
    names = "xvw"[: draft.pick(2, 3)]
    size, count = len(names), int(draft.between(40, 120))
    units = {name: draft.units() for name in names}
    scales = np.array([each.scale for each in units.values()])
    transition = np.round(0.9 * np.linalg.qr(draft.rng.normal(size=(size, size))).Q, 2)
    root = np.tril(draft.rng.normal(0, 0.15, (size, size)), -1) + 0.4 * np.eye(size)
    sensing, sds = np.round(draft.rng.normal(size=(2, size)), 2), np.array([draft.between(1, 2) for _ in range(2)])

    def mixed(row: Array, into: Units) -> str:
        factors = (row * into.scale / scales).tolist()
        return into.about(" + ".join(f"{f!r} * {units[n].centred(n)}" for f, n in zip(factors, names, strict=True)))

    means = ", ".join(mixed(row, units[name]) for row, name in zip(transition, names, strict=True))
    covariance = root @ root.T * np.outer(scales, scales)
    draft.methods["move"][tuple(names)] = f"pf.MultivariateNormal([{means}], {covariance.tolist()})"
    steps = [LinearStep(transition, np.zeros(size), root @ root.T, sensing, sds)] * count
    readings = np.column_stack([draft.with_gaps(column) for column in _readings(draft, np.zeros(size), steps).T])
    seen_in = draft.units()
    _states(draft, units, np.zeros(size), steps, readings, seen_in.scale)
    for index, row in enumerate(sensing):
        _sensor(draft, f"y{index}", seen_in, readings[:, index], mixed(row, seen_in), float(sds[index]))
    draft.note("readings", 2)


def many_readings(draft: Draft) -> None:
    """Up to 400 readings a step, some absent: a set of detections, or as many sensors with gains of their own."""
    units, as_set = draft.units(), draft.chance(0.7)
    sensors = draft.pick(400, int(draft.between(2, 400)), int(draft.between(50, 400))) if as_set else 0
    sensors = sensors or int(draft.between(2, 64))
    count, noise = min(max(2000 // sensors, 6), 40), draft.between(0.3, 1)
    sd = float(f"{draft.between(0.5, 2) * math.sqrt(sensors):.3g}")
    gains = np.ones(sensors) if as_set else np.round(draft.rng.uniform(0.5, 1.5, sensors), 2)
    draft.note("readings", sensors)
    draft.methods["move"]["x"] = f"pf.Normal({units.about('0.9 * ' + units.centred('x'))}, {noise * units.scale!r})"
    steps = [_scalar_step(0.9, 0, noise, [sd] * sensors)._replace(sensing=gains[:, None])] * count
    readings = _readings(draft, np.zeros(1), steps)
    readings[draft.rng.random(readings.shape) < draft.pick(0, 0.1, 0.7)] = np.nan
    _states(draft, {"x": units}, np.zeros(1), steps, readings, units.scale)
    if as_set:
        draft.declare("z", f"Detections({sensors}, ", units, span(readings, sd))
        density = f"pf.Normal(self.x, {sd * units.scale!r}).log_density(z)"
        draft.methods["observe"]["z"] = f"pf.LogLikelihood(self.z.sum(lambda z: {density}))"
        draft.log |= {f"z{index}": units(column) for index, column in enumerate(readings.T)}
        return
    for index, gain in enumerate(gains.tolist()):
        _sensor(draft, f"y{index}", units, readings[:, index], units.about(f"{gain} * {units.centred('x')}"), sd)


def _no_push(draft: Draft, units: Units, count: int) -> tuple[str, Array]:
    return "", np.zeros(count)


def _input_push(draft: Draft, units: Units, count: int) -> tuple[str, Array]:
    own, pushes = draft.units(), np.sin(np.arange(count) / 7)
    draft.declare("u", "Input(", own, (-1, 1))
    draft.log["u"] = own(pushes)
    return f" + {units.scale / own.scale!r} * {own.centred('u')}", pushes


def _switch_push(draft: Draft, units: Units, count: int) -> tuple[str, Array]:
    draft.declarations.append("on = pf.Input(0, 1)")
    draft.log["on"] = draft.rng.integers(2, size=count).astype(float)
    return f" + pf.where(self.on == 1, {units.scale!r}, {-units.scale!r})", 2 * draft.log["on"] - 1


def _ramp_push(draft: Draft, units: Units, count: int) -> tuple[str, Array]:
    slope = draft.between(1e-4, 1e-2)
    return f" + {slope * units.scale!r} * self.step", slope * np.arange(1.0, count + 1)


def _give_dt(draft: Draft, times: Array) -> None:
    draft.declare("dt", "Input(", Units(), (0, times.max()), from_zero=True)
    draft.log["dt"] = times
    draft.note("inverse_dt", 1 / times.max())


def _every(period: int, readings: Array) -> Array:
    return np.where(np.arange(1, len(readings) + 1)[:, None] % period == 0, readings, np.nan)


def _scalar_step(keep: float, shift: float, noise: float, sds: Sequence[float]) -> LinearStep:
    return LinearStep(np.array([[keep]]), np.array([shift]), np.array([[noise**2]]), np.ones((1, 1)), np.array(sds))


def _readings(draft: Draft, start: Array, steps: Sequence[LinearStep], vigour: float = 1) -> Array:
    """`vigour` scales every noise of the log, beside the model's."""
    state, rows = start + draft.rng.normal(0, vigour, len(start)), []
    for step in steps:
        variances, axes = np.linalg.eigh(step.noise)
        state = step.transition @ state + step.shift + axes @ draft.rng.normal(0, vigour * np.sqrt(np.abs(variances)))
        rows.append(draft.rng.normal(step.sensing @ state, vigour * step.sds))
    return np.array(rows)


def _solve(
    draft: Draft, units: Mapping[str, Units], start: Array, steps: Sequence[LinearStep], readings: Array, scale: float
) -> tuple[Array, Array]:
    """Each state starts with an sd of 1. `scale` is that of the readings, which their densities divide by."""
    means, covariances, log_likelihoods = kalman(start, np.eye(len(start)), steps, readings)
    sds = np.sqrt(np.einsum("tii->ti", covariances))
    for index, name in enumerate(units):
        draft.answer(name, units[name], means[:, index], sds[:, index])
    draft.exact["log_likelihood"] = log_likelihoods - np.sum(~np.isnan(readings), axis=1) * math.log(scale)
    return means, sds


def _states(
    draft: Draft, units: Mapping[str, Units], start: Array, steps: Sequence[LinearStep], readings: Array, scale: float
) -> None:
    means, sds = _solve(draft, units, start, steps, readings, scale)
    for index, (name, own) in enumerate(units.items()):
        visited = np.append(means[:, index], start[index])
        draft.declare(name, "State(", own, span(visited, _REACH * max(sds[:, index].max(), 1)))
        draft.methods["start"][name] = f"pf.Normal({float(own(start[index]))!r}, {own.scale!r})"


def _sensor(draft: Draft, name: str, units: Units, readings: Array, mean: str, sd: float) -> None:
    draft.declare(name, "Observation(", units, span(np.append(readings, 0), sd))
    draft.methods["observe"][name] = f"pf.Normal({mean}, {sd * units.scale!r})"
    draft.log[name] = units(readings)


def _one_sensor(draft: Draft, units: Units, steps: Sequence[LinearStep], thin: Callable[[Array], Array]) -> None:
    readings = thin(_readings(draft, np.zeros(1), steps))
    _states(draft, {"x": units}, np.zeros(1), steps, readings, units.scale)
    _sensor(draft, "y", units, readings[:, 0], "self.x", float(steps[0].sds[0]))


def _derive(draft: Draft, units: Units) -> None:
    """Half of the models get a function of x whose moments under a Gaussian are known."""
    if draft.chance(0.5):
        return
    mean, sd = (draft.exact["x"] - units.offset) / units.scale, draft.exact["x_sd"] / units.scale
    x, into = units.standard("x"), draft.units(offset=False)
    rate = float(f"{min(0.5 / sd.max(), 3 / np.abs(mean).max()):.2g}")
    grown, faded = np.exp(rate * mean + (rate * sd) ** 2 / 2), np.exp(-((rate * sd) ** 2) / 2)
    sine = np.sin(rate * mean) * faded
    expression, means, variances = draft.pick(
        (f"({x} + 3)", mean + 3, sd**2),
        (f"{x} ** 2", mean**2 + sd**2, 4 * (mean * sd) ** 2 + 2 * sd**4),
        (f"pf.exp({rate!r} * {x})", grown, grown**2 * np.expm1((rate * sd) ** 2)),
        (f"pf.sin({rate!r} * {x})", sine, (1 - np.cos(2 * rate * mean) * faded**4) / 2 - sine**2),
    )
    draft.methods["derive"]["level"] = f"{into.scale!r} * {expression}"
    draft.answer("level", into, means, np.sqrt(variances))
    draft.note("derived")
