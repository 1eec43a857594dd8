"""Distributions that choose among a few outcomes."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.formats.random_streams import UNIFORM_BITS
from pfgen.graph import algebra
from pfgen.graph.payloads import Entries
from pfgen.language.distributions import IMPOSSIBLE, Distribution, standard_uniform
from pfgen.language.functions import exp, log, maximum, minimum, where
from pfgen.language.probing import probe
from pfgen.language.tables import Table
from pfgen.language.value import Condition, Real, Value, known, node_of

_RARE = 2.0 ** (5 - UNIFORM_BITS)
"""One uniform draw is too coarse for a chance below this."""
_RARE_IN_A_TABLE = 2.0**-12
"""A table that also holds chances near 1 is too coarse for one below this."""
_DECISIVE_LEAD = 16
"""A part of a mixture that trails by this many nats adds nothing that can be seen."""


class _Lottery:
    """One uniform draw that picks an outcome. If `fine`, a second draw subdivides the lowest stretch of the first."""

    _STRETCH = 2.0**-12

    def __init__(self, fine: bool) -> None:
        self._coarse = standard_uniform()
        self._fine = standard_uniform() if fine else None

    def pick(self, probabilities: Sequence[Real], outcomes: Sequence[Real]) -> Real:
        order = list(range(len(outcomes)))
        if self._fine is not None:
            order.sort(key=lambda index: _likeliest(probabilities[index]))
        edges = accumulate(probabilities[index] for index in order)
        draw = outcomes[order[0]]
        for edge, index in zip(edges, order[1:], strict=False):
            draw = where(self._passes(edge), outcomes[index], draw)
        return draw

    def _passes(self, edge: Real) -> Condition:
        if self._fine is None:
            return self._coarse > edge
        in_stretch = self._coarse < self._STRETCH
        return Condition(node_of(where(in_stretch, self._fine > edge / self._STRETCH, self._coarse > edge)))


def _likeliest(probability: Real) -> float:
    return float(probe(probability).max())


def _any_below(probabilities: Any, limit: float) -> bool:
    return any(0 < probability < limit for probability in np.ravel(probabilities))


def _pick(probabilities: Sequence[Real], outcomes: Sequence[Real]) -> Real:
    constants = [value for value in map(known, probabilities) if value is not None]
    wrong_total = len(constants) == len(probabilities) and abs(sum(constants) - 1) > 1e-6
    if wrong_total or min(constants, default=0) < 0:
        raise PfgenError(f"Probabilities must not be negative, and must add up to 1. These are {constants}.")
    fine = _any_below([_likeliest(probability) for probability in probabilities], _RARE)
    return _Lottery(fine).pick(probabilities, outcomes)


def _log_probability(probability: Real) -> Real:
    constant, node = known(probability), node_of(probability)
    if constant is not None:
        return math.log(constant) if constant > 0 else IMPOSSIBLE
    if node.op == "entry" and _any_below(entries := node.payload(Entries).values, _RARE_IN_A_TABLE):
        logs = np.array([_log_probability(entry) for entry in entries])
        return Value(algebra.apply("entry", *node.args, data=Entries(logs)))
    likeliest = _likeliest(probability)
    least = 2.0**-UNIFORM_BITS * (likeliest if 0 < likeliest < _RARE_IN_A_TABLE else 1)
    return log(maximum(probability, least))


class Categorical(Distribution):
    """0, 1, 2 and so on, with the given probabilities. They add up to 1, and may depend on states and inputs."""

    def __init__(self, probabilities: Sequence[Real]) -> None:
        self._probabilities = list(probabilities)
        super().__init__(self._draw())

    def _draw(self) -> Real:
        return _pick(self._probabilities, range(len(self._probabilities)))

    def log_density(self, value: Real) -> Real:
        result = _log_probability(self._probabilities[0])
        for outcome, probability in enumerate(self._probabilities[1:], 1):
            result = where(value > outcome - 0.5, _log_probability(probability), result)
        return result


class Transition(Categorical):
    """The next value of a `Mode`, where the constant `matrix[i][j]` is the chance of going from mode i to mode j.

    For example, `{"broken": pf.Transition([[1 - 1e-6, 1e-6], [0, 1]], self.broken)}`. Hardware keeps a chance within
    5% down to 1e-8.
    """

    def __init__(self, matrix: Any, mode: Real) -> None:
        rows = np.array(matrix, dtype=float)
        is_square = rows.ndim == 2 and len(rows) == rows.shape[1]
        if not is_square or rows.min() < 0 or not np.allclose(rows.sum(axis=1), 1):
            raise PfgenError("A transition matrix must be square, with rows of probabilities that each add up to 1.")
        self._rows, self._mode = rows, mode
        super().__init__([Table(column)[mode] for column in rows.T])

    def _draw(self) -> Real:
        if not _any_below(self._rows, _RARE_IN_A_TABLE):
            return super()._draw()
        # Comparisons with constants are exact, so each row has its own.
        lottery = _Lottery(fine=_any_below(self._rows, _RARE))
        draw: Real = 0.0
        for mode, row in enumerate(self._rows):
            reachable = np.flatnonzero(row)
            from_here = lottery.pick(row[reachable].tolist(), reachable.tolist())
            draw = where(self._mode > mode - 0.5, from_here, draw) if mode else from_here
        return draw


class Mixture(Distribution):
    """One of several distributions, each given with its share. The shares add up to 1.

    A reading with outliers is `pf.Mixture((0.95, pf.Normal(self.x, 1)), (0.05, pf.Uniform(0, 100)))`.
    """

    def __init__(self, *parts: tuple[Real, Distribution]) -> None:
        if not all(isinstance(part, tuple) and len(part) == 2 and isinstance(part[1], Distribution) for part in parts):
            raise PfgenError("Give a Mixture its parts as pairs: pf.Mixture((0.9, pf.Normal(...)), (0.1, ...)).")
        super().__init__(_pick([share for share, _ in parts], [part for _, part in parts]))
        self._parts = [(share, part) for share, part in parts if known(share) != 0]

    def log_density(self, value: Real) -> Real:
        result, *others = [_log_probability(share) + part.log_density(value) for share, part in self._parts]
        for other in others:
            # The Jacobian logarithm: log(exp(a) + exp(b)) = max(a, b) + log(1 + exp(-|a - b|)).
            lead = minimum(abs(Value(node_of(result - other))), _DECISIVE_LEAD)
            result = maximum(result, other) + log(1 + exp(-lead))
        return result
