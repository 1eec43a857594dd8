"""Correlated Gaussian noise."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph.node import users_place
from pfgen.language.cholesky import Root, cholesky, dot, root_for_draws, root_for_readings
from pfgen.language.distributions import Normal, residual, standard_normal
from pfgen.language.functions import where
from pfgen.language.probing import warn_if_negative
from pfgen.language.tables import Table
from pfgen.language.value import Condition, Real, Value, known

_MOST_WITH_A_CONSTANT_COVARIANCE = 6
_MOST_WITH_A_VARYING_COVARIANCE = 3


class MultivariateNormal:
    """Gaussian values with a list of means and a covariance matrix, which may depend on states and inputs.

    Give it to a tuple of names, or unpack its draws:

        {("x", "v"): pf.MultivariateNormal([self.x + self.v, self.v], [[1 / 3, 1 / 2], [1 / 2, 1]])}

    In `start` and `move` the covariance may be singular. In `observe` it must be invertible, and at most 6 by 6 if
    constant or 3 by 3 if not. When some of the readings are absent, the rest get their marginal density.
    """

    def __init__(self, mean: Sequence[Real], covariance: Any) -> None:
        self.place = users_place()
        self._mean = list(mean)
        size = len(self._mean)
        self._covariance: Any = np.array(covariance, dtype=object)
        if self._covariance.shape != (size, size):
            raise PfgenError(f"This mean has {size} entries, so its covariance must be a {size} by {size} matrix.")
        self._constant = all(known(entry) is not None for entry in self._covariance.flat)
        if self._constant:
            self._covariance = self._covariance.astype(float)
            _check_covariance(self._covariance)
        for variance in self._covariance.diagonal():
            warn_if_negative("A variance of this MultivariateNormal", variance)
        root = root_for_draws(self._covariance)
        noises = [standard_normal() for _ in self._mean]
        self._draws = [centre + dot(row, noises) for centre, row in zip(self._mean, root, strict=True)]

    def __iter__(self) -> Iterator[Real]:
        return iter(self._draws)

    def log_density(self, values: Sequence[Real]) -> Real:
        """The natural log of the density at a list of values, as an expression."""
        return sum(self._conditional_log_densities(values, cholesky(self._covariance)), 0.0)

    def marginal_log_density(self, values: Sequence[Value], present: Sequence[Condition]) -> Real:
        """The log density of those values that are present."""
        size = len(values)
        if size != len(self._mean):
            raise PfgenError(f"This MultivariateNormal has {len(self._mean)} means, for {size} observations.")
        if size > (_MOST_WITH_A_CONSTANT_COVARIANCE if self._constant else _MOST_WITH_A_VARYING_COVARIANCE):
            raise PfgenError(
                f"At most {_MOST_WITH_A_CONSTANT_COVARIANCE} observations can share a MultivariateNormal, or "
                f"{_MOST_WITH_A_VARYING_COVARIANCE} if its covariance varies. Split them into independent groups, or "
                "write the density with pf.LogLikelihood."
            )
        if not self._constant:
            return self._marginal_by_factoring(values, present)
        if np.linalg.matrix_rank(self._covariance) < size:
            raise PfgenError("This covariance is singular, so the observations have no density. Give each some noise.")
        return self._marginal_by_tables(values, present)

    def _marginal_by_tables(self, values: Sequence[Value], present: Sequence[Condition]) -> Real:
        """Each pattern of absences has its own whitening matrix."""
        size = len(values)
        whitening, log_scale = np.zeros((2**size, size, size)), np.zeros(2**size)
        for pattern in range(1, 2**size):
            kept = [index for index in range(size) if pattern & (1 << index)]
            block = np.ix_(kept, kept)
            root = np.linalg.cholesky(self._covariance[block])
            whitening[pattern][block] = np.tril(np.linalg.inv(root))
            # An absent value is whitened to 0, where a standard Normal's density must be taken out again.
            absent = size - len(kept)
            log_scale[pattern] = absent * math.log(math.tau) / 2 - np.log(np.diag(root)).sum()
        this_pattern = dot([2.0**index for index in range(size)], present)
        residuals = self._residuals(values)
        total = Table(log_scale)[this_pattern]
        for row in range(size):
            factors = [Table(whitening[:, row, column])[this_pattern] for column in range(row + 1)]
            total = total + Normal(0, 1).log_density(dot(factors, residuals))
        return total

    def _marginal_by_factoring(self, values: Sequence[Value], present: Sequence[Condition]) -> Real:
        """An absent value is made independent of the others, and its own density is left out."""
        covariance = [
            [*(where(present[i] & present[j], entries[j], 0) for j in range(i)), entries[i]]
            for i, entries in enumerate(self._covariance)
        ]
        terms = self._conditional_log_densities(values, root_for_readings(covariance))
        return sum((where(is_present, term, 0) for is_present, term in zip(present, terms, strict=True)), 0.0)

    def _conditional_log_densities(self, values: Sequence[Real], root: Root) -> Iterator[Real]:
        """Of each value, given those before it."""
        scores: list[Real] = []
        for offset, (*factors, sd) in zip(self._residuals(values), root, strict=True):
            explained = dot(factors, scores)
            yield Normal(explained, sd).log_density(offset)
            scores.append((offset - explained) / sd)

    def _residuals(self, values: Sequence[Real]) -> list[Real]:
        pairs = zip(values, self._mean, strict=True)
        return [residual(value, centre) for value, centre in pairs]


def _check_covariance(covariance: Any) -> None:
    if not np.allclose(covariance, covariance.T, atol=0):
        raise PfgenError("This covariance matrix is not symmetric. Make each entry [i, j] equal to [j, i].")
    eigenvalues = np.linalg.eigvalsh(covariance)
    if eigenvalues[0] < -1e-9 * eigenvalues[-1]:
        raise PfgenError("This covariance matrix has a negative eigenvalue. Make its correlations smaller.")
