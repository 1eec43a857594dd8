"""Correlated Gaussian noise."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.graph.node import users_place
from pfgen.language.distributions import Normal, standard_normal
from pfgen.language.functions import sqrt, wrap
from pfgen.language.tables import Table
from pfgen.language.value import Real, Value, is_circular, node_of

_MOST_OBSERVED_TOGETHER = 6


class MultivariateNormal:
    """Give it to a tuple of names, as in `{("x", "vx"): MultivariateNormal(...)}`, or unpack its draws."""

    def __init__(self, mean: Sequence[Real], covariance: Any) -> None:
        self.place = users_place()
        self._mean = list(mean)
        size = len(self._mean)
        self._covariance = np.array(covariance, dtype=object)
        if self._covariance.shape != (size, size):
            raise PfgenError(f"This mean has {size} entries, so its covariance must be a {size} by {size} matrix.")
        self._fixed = all(node_of(entry).op == "constant" for entry in self._covariance.flat)
        if self._fixed:
            self._covariance = self._covariance.astype(float)
            _check_covariance(self._covariance)
        self._root = _cholesky(self._covariance)
        noises = [standard_normal() for _ in self._mean]
        self._draws = [centre + _dot(row, noises) for centre, row in zip(self._mean, self._root, strict=True)]

    def __iter__(self) -> Iterator[Real]:
        return iter(self._draws)

    def log_density(self, values: Sequence[Real]) -> Real:
        standard: list[Real] = []
        total: Real = 0.0
        for residual, row in zip(self._residuals(values), self._root, strict=True):
            explained = _dot(row[:-1], standard)
            total = total + Normal(explained, row[-1]).log_density(residual)
            standard.append((residual - explained) / row[-1])
        return total

    def marginal_log_density(self, values: Sequence[Value], present: Sequence[Value]) -> Real:
        """The log density of the values that are present. Each pattern of absences has its own whitening matrix."""
        size = len(values)
        if not self._fixed or size > _MOST_OBSERVED_TOGETHER or np.linalg.matrix_rank(self._covariance) < size:
            raise PfgenError(
                f"Observations can share a MultivariateNormal only if there are at most {_MOST_OBSERVED_TOGETHER} and "
                "its covariance is constant and invertible. Otherwise write the density with pf.LogLikelihood."
            )
        whitening, log_scale = np.zeros((2**size, size, size)), np.zeros(2**size)
        for pattern in range(1, 2**size):
            kept = [index for index in range(size) if pattern >> index & 1]
            root = np.linalg.cholesky(self._covariance[np.ix_(kept, kept)])
            whitening[pattern][np.ix_(kept, kept)] = np.tril(np.linalg.inv(root))
            log_scale[pattern] = (size - len(kept)) * math.log(math.tau) / 2 - np.log(np.diag(root)).sum()
        code = _dot([2.0**index for index in range(size)], present)
        residuals = self._residuals(values)
        total = Table(log_scale)[code]
        for row in range(size):
            factors = [Table(whitening[:, row, column])[code] for column in range(row + 1)]
            total = total + Normal(0, 1).log_density(_dot(factors, residuals))
        return total

    def _residuals(self, values: Sequence[Real]) -> list[Real]:
        pairs = zip(values, self._mean, strict=True)
        return [1 * wrap(value - centre) if is_circular(value) else value - centre for value, centre in pairs]


def _dot(factors: Sequence[Real], values: Sequence[Real]) -> Real:
    total: Real = 0.0
    for factor, value in zip(factors, values, strict=False):
        total = total + factor * value
    return total


def _check_covariance(covariance: Any) -> None:
    if not np.allclose(covariance, covariance.T, atol=0):
        raise PfgenError("This covariance matrix is not symmetric. Make each entry [i, j] equal to [j, i].")
    eigenvalues = np.linalg.eigvalsh(covariance)
    if eigenvalues[0] < -1e-9 * eigenvalues[-1]:
        raise PfgenError("This covariance matrix has a negative eigenvalue. Make its correlations smaller.")


def _cholesky(covariance: Any) -> list[list[Real]]:
    """The rows of the lower triangular root. Entries may be expressions, and a constant matrix may be singular."""
    root: list[list[Real]] = []
    for i, entries in enumerate(covariance):
        row: list[Real] = []
        for j, above in enumerate(root):
            pivot_is_zero = not isinstance(above[j], Value) and above[j] == 0
            row.append(0.0 if pivot_is_zero else (entries[j] - _dot(row, above)) / above[j])
        rest = entries[i] - _dot(row, row)
        explained = not isinstance(rest, Value) and rest <= 1e-9 * entries[i]
        root.append([*row, 0.0 if explained else sqrt(rest)])
    return root
