"""Continuous distributions of one variable. In an expression each stands for one draw from itself."""

import copy
import math

from pfgen.errors import PfgenError
from pfgen.formats.random_streams import GAUSSIAN_REACH, UNIFORM_BITS
from pfgen.graph import algebra
from pfgen.graph.node import NOISES, Node, new_noise_number, on_behalf_of, users_place, walk
from pfgen.graph.payloads import Leaf, Quantile, Score, StudentTail
from pfgen.language.constraints import node_or_infinity
from pfgen.language.functions import exp, log, maximum, minimum, sin, where
from pfgen.language.probing import probe, warn_if_negative
from pfgen.language.value import Condition, Difference, Real, Value, is_circular, known, node_of

IMPOSSIBLE = -800.0
"""A log density that stands in for minus infinity: its exponential is 0, even in a double."""
_NORMAL_LIMIT = math.sqrt(-2 * IMPOSSIBLE)
_HEAVY_TAIL_REACH = 1000.0
"""Heavy-tailed draws stop at this many scales, so that their tables keep their accuracy near the centre."""
_HEAVY_TAIL_LIMIT = 2.0**20
_LEAST_SHARE = 2.0**-48
"""A positive quantity that reaches 0 counts as this share of its largest value, which keeps its logarithm finite."""


def standard_normal() -> Value:
    return Value(algebra.leaf("normal", new_noise_number(), -GAUSSIAN_REACH, GAUSSIAN_REACH))


def _uniform_and_coin() -> tuple[Value, Condition]:
    """Both come from one random word."""
    number, edge = new_noise_number(), 2.0 ** -(UNIFORM_BITS + 1)
    return Value(algebra.leaf("uniform", number, edge, 1 - edge)), Condition(algebra.leaf("coin", number, 0, 1))


def standard_uniform() -> Value:
    return _uniform_and_coin()[0]


def drawn_in_software(name: str, *shapes: Real) -> Value:
    """A draw from the distribution of that name in `scipy.stats`, by inverting its cumulative distribution."""
    return Value(algebra.apply("quantile", standard_uniform().node, *map(node_of, shapes), data=Quantile(name)))


def impossible_unless(possible: Condition, log_density: Real) -> Real:
    return where(possible, log_density, IMPOSSIBLE)


def log_of_positive(value: Real, least: float | None = None) -> Real:
    """The log of a value whose range may reach 0, where it counts as `least`. An exponential factor is undone."""
    terms, offset = algebra.terms_of(node_of(value))
    if len(terms) == 1 and not offset and terms[0][0] > 0:
        scale, node = terms[0]
        if node.op == "exp":
            return log(value)
        if node.op == "product" and any(factor.op == "exp" for factor in node.args):
            exponential, other = sorted(node.args, key=lambda factor: factor.op != "exp")
            return log(Value(exponential)) + log_of_positive(scale * Value(other), least)
    if least is None:
        largest = float(probe(value).max())
        least = _LEAST_SHARE * (largest if 0 < largest < 1 else 1)
    return log(maximum(value, least))


def check_range(law: object, what: str, value: Real, low: float, high: float = math.inf) -> None:
    constant = known(value)
    if constant is None:
        warn_if_negative(f"The {what} of this {type(law).__name__}", value)
    elif not low <= constant <= high:
        rule = "cannot be negative" if high == math.inf else f"must be from {low:g} to {high:g}"
        raise PfgenError(f"The {what} of this {type(law).__name__} is {constant:g}. It {rule}.")


def residual(value: Real, centre: Real) -> Value:
    """For an angle it is the shorter way round, and a plain number from there on."""
    difference = node_of(value - centre)
    return Difference(algebra.wrap(difference) if is_circular(value) else difference)


class Distribution(Value):
    """Draws values, and gives the density of one."""

    def __init__(self, draw: Real) -> None:
        super().__init__(node_of(draw), is_circular(draw))
        self.place = users_place()

    def log_density(self, value: Real) -> Real:
        """The natural log of the density at `value`, or of its probability if it is discrete, as an expression."""
        raise NotImplementedError

    def density(self, value: Real) -> Real:
        """The density at `value`, as an expression. Prefer `log_density`, which cannot underflow."""
        return exp(self.log_density(value))

    def _independent_copies(self, count: int) -> list["Distribution"]:
        """Each has noise of its own. A draw among the arguments, which the density also holds, stays shared."""
        noises = {source for source in self.node.uses if source[0] in NOISES}
        if noises:
            noises -= node_of(self.log_density(Value(algebra.leaf("reading", "", -1, 1)))).uses
        copies = [copy.copy(self) for _ in range(count)]
        for each in copies:
            fresh = {number: new_noise_number() for number in sorted({number for _, number in noises})}
            new: dict[Node, Node] = {}
            for node in walk([self.node]):
                with on_behalf_of(node.place):
                    if node.op in NOISES and node.source in noises:
                        new[node] = Node(node.op, data=node.payload(Leaf)._replace(name=fresh[node.name]))
                    else:
                        new[node] = algebra.rebuilt(node, [new[arg] for arg in node.args])
            each.node = new[self.node]
        return copies


class _LocationScale(Distribution):
    """centre + scale × noise."""

    _limit = _HEAVY_TAIL_LIMIT

    def __init__(self, centre: Real, scale: Real, noise: Real) -> None:
        check_range(self, "scale", scale, 0)
        super().__init__(centre + scale * noise)
        self._centre = centre
        self._scale = scale

    def _standard_log_density(self, z: Value) -> Real:
        raise NotImplementedError

    def log_density(self, value: Real) -> Real:
        if known(self._scale) == 0:
            raise PfgenError(f"This {type(self).__name__} has a scale of 0, so it has no density. Give it some noise.")
        score = residual(value, self._centre) / self._scale
        z = Value(algebra.apply("standardised", score.node, data=Score(self._limit)))
        return self._standard_log_density(z) - log(self._scale)


class Normal(_LocationScale):
    """A Gaussian. `sd` is its standard deviation, not its variance. Draws reach 4.77 sds in hardware."""

    _limit = _NORMAL_LIMIT

    def __init__(self, mean: Real, sd: Real) -> None:
        super().__init__(mean, sd, standard_normal())

    def _standard_log_density(self, z: Value) -> Real:
        return -0.5 * z**2 - 0.5 * math.log(math.tau)


class StudentT(_LocationScale):
    """A bell with heavy tails, which forgives outliers. `dof`, its degrees of freedom, is constant.

    Draws stop at 1,000 scales.
    """

    def __init__(self, centre: Real, scale: Real, dof: float) -> None:
        constant = known(dof)
        if constant is None or constant <= 0:
            raise PfgenError("A StudentT's degrees of freedom must be a positive number that is fixed for the design.")
        self._dof = constant
        uniform, coin = _uniform_and_coin()
        tail = Value(algebra.apply("student_tail", uniform.node, data=StudentTail(constant)))
        size = minimum(tail, _HEAVY_TAIL_REACH)
        super().__init__(centre, scale, where(coin, size, -size))

    def _standard_log_density(self, z: Value) -> Real:
        dof = self._dof
        peak = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - 0.5 * math.log(dof * math.pi)
        return peak - (dof + 1) / 2 * log(1 + z**2 / dof)


class Cauchy(StudentT):
    """A `StudentT` with one degree of freedom. Half of it lies within `scale` of `centre`."""

    def __init__(self, centre: Real, scale: Real) -> None:
        super().__init__(centre, scale, dof=1)


class Laplace(_LocationScale):
    """The double exponential, whose mean distance from `centre` is `scale`."""

    _limit = -IMPOSSIBLE

    def __init__(self, centre: Real, scale: Real) -> None:
        uniform, coin = _uniform_and_coin()
        size = -log(uniform)
        super().__init__(centre, scale, where(coin, size, -size))

    def _standard_log_density(self, z: Value) -> Real:
        return -abs(z) - math.log(2)


class Uniform(Distribution):
    """Any value from `low` to `high`, each as likely."""

    def __init__(self, low: Real, high: Real) -> None:
        # Not `high - low`, which would wrap if both were angles.
        self._width = Value(algebra.linear([(1, node_of(high)), (-1, node_of(low))]))
        constant = known(self._width)
        if constant is not None and constant < 0:
            raise PfgenError("This Uniform's low end is above its high end. Swap them.")
        self._middle = low + self._width / 2
        super().__init__(low + self._width * standard_uniform())

    def log_density(self, value: Real) -> Real:
        distance = abs(residual(value, self._middle))
        return where(distance > self._width / 2, IMPOSSIBLE, 0) - log(self._width)


class LogNormal(Distribution):
    """A positive value whose natural log is `Normal(mu, sigma)`, so that its median is exp(`mu`)."""

    def __init__(self, mu: Real, sigma: Real) -> None:
        check_range(self, "sigma", sigma, 0)
        self._of_log = Normal(mu, sigma)
        super().__init__(exp(self._of_log))

    def log_density(self, value: Real) -> Real:
        logarithm = log_of_positive(value)
        return impossible_unless(Value(node_of(value)) > 0, self._of_log.log_density(logarithm)) - logarithm


class Exponential(Distribution):
    """The wait for an event that happens at `rate`. Its mean is 1 / `rate`."""

    def __init__(self, rate: Real) -> None:
        check_range(self, "rate", rate, 0)
        if known(rate) == 0:
            raise PfgenError("The rate of this Exponential is 0. It must be positive.")
        self._rate = rate
        super().__init__(-log(standard_uniform()) / rate)

    def log_density(self, value: Real) -> Real:
        fit = log_of_positive(self._rate) - self._rate * value
        return impossible_unless(Value(node_of(value)) >= 0, fit)


class VonMises(Distribution):
    """An angle about `centre`. A `concentration` of 0 is uniform, and a large one is 1 / sd². For observations only."""

    def __init__(self, centre: Real, concentration: Real) -> None:
        check_range(self, "concentration", concentration, 0)
        self._centre, self._concentration = centre, concentration
        # SciPy's does not take 0.
        super().__init__(centre + drawn_in_software("vonmises", maximum(concentration, _LEAST_SHARE)))

    def log_density(self, value: Real) -> Real:
        concentration = self._concentration
        log_i0 = Value(algebra.apply("log_i0", node_of(concentration)))
        peak = concentration - log_i0 - math.log(math.tau)
        # cos(r) - 1 as -2 sin²(r / 2), which keeps its precision when r is small.
        half_chord = sin(Value(algebra.wrap(node_of(value - self._centre))) / 2)
        return peak - 2 * concentration * half_chord**2


class LogLikelihood:
    """In `observe`, any expression as the natural log of an observation's likelihood.

    `pf.LogLikelihood(pf.where(self.x >= 0, fit, -np.inf))` rules particles out, as does a constant penalty past -1e6.
    """

    def __init__(self, log_likelihood: Real) -> None:
        self.node = node_or_infinity(log_likelihood)
