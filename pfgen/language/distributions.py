"""Distributions of one variable. In an expression each stands for one draw from itself."""

import math

from pfgen.errors import PfgenError
from pfgen.formats.random_streams import GAUSSIAN_REACH, UNIFORM_BITS
from pfgen.graph import algebra
from pfgen.graph.node import new_noise_number, users_place
from pfgen.language.constraints import node_or_infinity
from pfgen.language.functions import exp, log, minimum, where
from pfgen.language.value import Condition, Real, Value, is_circular, known, node_of

IMPOSSIBLE = -800.0
"""A log density below the lowest log-weight, which stands in for minus infinity."""
_NORMAL_LIMIT = math.sqrt(-2 * IMPOSSIBLE)
_HEAVY_TAIL_REACH = 1000.0
"""Heavy-tailed draws stop at this many scales, so that their tables keep their accuracy near the centre."""
_HEAVY_TAIL_LIMIT = 2.0**20


def standard_normal() -> Value:
    return Value(algebra.leaf("normal", new_noise_number(), -GAUSSIAN_REACH, GAUSSIAN_REACH))


def _uniform_and_coin() -> tuple[Value, Condition]:
    number, edge = new_noise_number(), 2.0 ** -(UNIFORM_BITS + 1)
    return Value(algebra.leaf("uniform", number, edge, 1 - edge)), Condition(algebra.leaf("coin", number, 0, 1))


def standard_uniform() -> Value:
    return _uniform_and_coin()[0]


class Distribution(Value):
    """Draws values, and gives the log density of one."""

    def __init__(self, draw: Real) -> None:
        super().__init__(node_of(draw), is_circular(draw))
        self.place = users_place()

    def log_density(self, value: Real) -> Real:
        raise NotImplementedError

    def density(self, value: Real) -> Real:
        return exp(self.log_density(value))


class _LocationScale(Distribution):
    """centre + scale × noise."""

    _limit = _HEAVY_TAIL_LIMIT

    def __init__(self, centre: Real, scale: Real, noise: Real) -> None:
        constant = known(scale)
        if constant is not None and constant < 0:
            raise PfgenError(f"The scale of this {type(self).__name__} is {constant:g}. It cannot be negative.")
        super().__init__(centre + scale * noise)
        self._centre = centre
        self._scale = scale

    def _standard_log_density(self, z: Value) -> Real:
        raise NotImplementedError

    def log_density(self, value: Real) -> Real:
        if known(self._scale) == 0:
            raise PfgenError(f"This {type(self).__name__} has a scale of 0, so it has no density. Give it some noise.")
        residual = node_of(value - self._centre)
        if is_circular(value):
            residual = algebra.wrap(residual)
        z = algebra.apply("standardised", (Value(residual) / self._scale).node, data=(self._limit,))
        return self._standard_log_density(Value(z)) - log(self._scale)


class Normal(_LocationScale):
    _limit = _NORMAL_LIMIT

    def __init__(self, mean: Real, sd: Real) -> None:
        super().__init__(mean, sd, standard_normal())

    def _standard_log_density(self, z: Value) -> Real:
        return -0.5 * z**2 - 0.5 * math.log(math.tau)


class StudentT(_LocationScale):
    def __init__(self, centre: Real, scale: Real, dof: float) -> None:
        constant = known(dof)
        if constant is None or constant <= 0:
            raise PfgenError("A StudentT's degrees of freedom must be a positive number that is fixed for the design.")
        self._dof = constant
        uniform, coin = _uniform_and_coin()
        size = minimum(Value(algebra.apply("student_tail", uniform.node, data=(constant,))), _HEAVY_TAIL_REACH)
        super().__init__(centre, scale, where(coin, size, -size))

    def _standard_log_density(self, z: Value) -> Real:
        dof = self._dof
        peak = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - 0.5 * math.log(dof * math.pi)
        return peak - (dof + 1) / 2 * log(1 + z**2 / dof)


class Cauchy(StudentT):
    def __init__(self, centre: Real, scale: Real) -> None:
        super().__init__(centre, scale, dof=1)


class Laplace(_LocationScale):
    _limit = -IMPOSSIBLE

    def __init__(self, centre: Real, scale: Real) -> None:
        uniform, coin = _uniform_and_coin()
        size = -log(uniform)
        super().__init__(centre, scale, where(coin, size, -size))

    def _standard_log_density(self, z: Value) -> Real:
        return -abs(z) - math.log(2)


class Uniform(Distribution):
    def __init__(self, low: Real, high: Real) -> None:
        self._width = Value(algebra.linear([(1, node_of(high)), (-1, node_of(low))]))
        constant = known(self._width)
        if constant is not None and constant < 0:
            raise PfgenError("This Uniform's low end is above its high end. Swap them.")
        self._middle = low + self._width / 2
        super().__init__(low + self._width * standard_uniform())

    def log_density(self, value: Real) -> Real:
        residual = node_of(value - self._middle)
        distance = abs(Value(algebra.wrap(residual) if is_circular(value) else residual))
        return where(distance > self._width / 2, IMPOSSIBLE, 0) - log(self._width)


class LogLikelihood:
    """In `observe`, any expression as the natural log of an observation's likelihood."""

    def __init__(self, log_likelihood: Real) -> None:
        self.node = node_or_infinity(log_likelihood)
