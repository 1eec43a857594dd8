"""The Cholesky factor of a covariance whose entries are expressions, and which may be singular.

The usual algorithm divides by its pivots, and noise such as q·[[dt³/3, dt²/2], [dt²/2, dt]] has none at dt = 0. So the
powers that the entries share come out first, as in C = S·R·S with S = diag(dt^1.5, dt^0.5), and R is factored instead.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import product
from operator import and_
from typing import TypeAlias

import numpy as np

from pfgen.graph import algebra
from pfgen.graph.node import Node
from pfgen.language.functions import clip, maximum
from pfgen.language.probing import probe
from pfgen.language.value import Real, Value, known, node_of

Matrix: TypeAlias = Sequence[Sequence[Real]]
Root: TypeAlias = list[list[Real]]
"""The rows of a lower triangular matrix, each up to its diagonal."""

_ROUNDING = 1e-9
"""A share of a variance that is left only by rounding."""
_NEARLY_ZERO = 1e-3
"""An sd that probing finds at this share of its largest may be zero close by."""
_LEAST_DIVISOR = 2.0**-20
"""As a share of its largest. Below it a pivot's correlations fade, and every variance stays exact."""
_LEAST_UNEXPLAINED = 2.0**-24
"""The least share of a reading's variance that the readings before it leave unexplained."""


def dot(factors: Sequence[Real], values: Sequence[Real]) -> Real:
    """Over the length of the shorter."""
    total: Real = 0.0
    for factor, value in zip(factors, values, strict=False):
        total = total + factor * value
    return total


def cholesky(covariance: Matrix) -> Root:
    """The usual algorithm. A pivot may be zero only if it is constant."""
    return _factor(covariance, _plain_quotient, _plain_pivot)


def root_for_readings(covariance: Matrix) -> Root:
    """With pivots that are plainly positive wherever the diagonal is, so that a density can divide by them."""

    def pivot(left: Real, variance: Real) -> Real:
        return _sqrt(left if node_of(left) == node_of(variance) else maximum(left, _LEAST_UNEXPLAINED * variance))

    return _factor(covariance, _plain_quotient, pivot)


def root_for_draws(covariance: Matrix) -> Root:
    """A root that is finite wherever the covariance is singular."""
    plain = cholesky(covariance)
    if all(known(entry) is not None for row in plain for entry in row):
        return plain
    scales, reduced = _take_out_scales(covariance)
    root = _factor(reduced, _guarded_quotient, _guarded_pivot)
    for column, scale in enumerate(scales):
        is_divisor = any(known(row[column]) != 0 for row in plain[column + 1 :])
        if is_divisor and (_nears_zero(root[column][column]) or any(map(_reaches_zero, scale))):
            return [[_monomial(scale) * entry for entry in row] for scale, row in zip(scales, root, strict=True)]
    return plain


def _factor(
    covariance: Matrix, quotient: Callable[[Real, Real, Real], Real], pivot: Callable[[Real, Real], Real]
) -> Root:
    """Cholesky-Banachiewicz, row by row. `left` is the part of a row's variance that is not yet explained."""
    root: Root = []
    for i, entries in enumerate(covariance):
        row: list[Real] = []
        left = entries[i]
        for j, above in enumerate(root):
            shared = entries[j] - dot(row, above)
            row.append(0.0 if 0 in (known(above[j]), known(shared)) else quotient(shared, above[j], left))
            left = entries[i] - dot(row, row)
        root.append([*row, pivot(left, entries[i])])
    return root


def _sqrt(value: Real) -> Real:
    """Unlike `pf.sqrt`, it does not warn of a value that rounding has left below zero."""
    root = algebra.sqrt(node_of(value))
    return root.value if root.op == "constant" else Value(root)


def _plain_quotient(shared: Real, divisor: Real, left: Real) -> Real:
    return shared / divisor


def _plain_pivot(left: Real, variance: Real) -> Real:
    explained = not isinstance(left, Value) and left <= _ROUNDING * variance
    return 0.0 if explained else _sqrt(left)


def _guarded_quotient(shared: Real, divisor: Real, left: Real) -> Real:
    if not _nears_zero(divisor):
        return shared / divisor
    # The clip holds in any true covariance. It tells the compiler that the quotient stays small.
    quotient = shared / maximum(divisor, _LEAST_DIVISOR * float(probe(divisor).max()))
    return clip(quotient, -_sqrt(left), _sqrt(left))


def _guarded_pivot(left: Real, variance: Real) -> Real:
    explained = np.all(probe(left) <= _ROUNDING * probe(variance)) and probe(variance).any()
    return 0.0 if explained else _sqrt(left)


def _nears_zero(sd: Real) -> bool:
    values = probe(sd)
    return bool(values.min() <= _NEARLY_ZERO * values.max())


def _reaches_zero(base: Node) -> bool:
    values = probe(Value(base))
    return bool(values.min() <= 0 <= values.max())


Powers: TypeAlias = Counter[Node]
"""A monomial, as twice the exponent of each base."""


def _take_out_scales(covariance: Matrix) -> tuple[list[Powers], Matrix]:
    """Monomials s and a matrix R, such that covariance[i][j] = s[i] · R[i][j] · s[j]."""
    entries = [[_common_factor(node_of(entry)) for entry in row] for row in covariance]
    scales = [_square_root(row[i][0]) for i, row in enumerate(entries)]
    for i, j in product(range(len(entries)), repeat=2):
        powers, rest = entries[i][j]
        if known(rest) != 0:
            for base in scales[i] + scales[j] - powers:  # R would have to divide by these
                del scales[i][base], scales[j][base]

    def reduced(i: int, j: int) -> Real:
        powers, rest = entries[i][j]
        return _monomial(powers - scales[i] - scales[j]) * rest

    return scales, [[reduced(i, j) for j in range(i + 1)] for i in range(len(entries))]


def _square_root(powers: Powers) -> Powers:
    """As much of the monomial's root as is real: a base that can be negative keeps whole exponents."""
    root: Powers = Counter()
    for base, halves in powers.items():
        root[base] = halves // 2 if probe(Value(base)).min() >= 0 else 2 * (halves // 4)
    return +root


def _common_factor(node: Node) -> tuple[Powers, Real]:
    """The node as a monomial times the rest."""
    if node.op == "constant":
        return Counter(), node.value
    if node.op in ("product", "square"):
        (a_powers, a), (b_powers, b) = _common_factor(node.args[0]), _common_factor(node.args[-1])
        return a_powers + b_powers, a * b
    if node.op != "linear":
        return Counter({node: 2}), 1.0
    terms, offset = algebra.terms_of(node)
    parts = [_common_factor(term) for _, term in terms]
    common = Counter[Node]() if offset else reduce(and_, (powers for powers, _ in parts))
    if not common:
        size = abs(terms[0][0])
        return Counter({algebra.linear(((c / size, term) for c, term in terms), offset / size): 2}), size
    return common, dot([c for c, _ in terms], [_monomial(powers - common) * rest for powers, rest in parts])


def _monomial(powers: Powers) -> Real:
    return math.prod(_factors(powers), start=1.0)


def _factors(powers: Powers) -> Iterator[Real]:
    for base, halves in powers.items():
        if halves > 1:
            yield Value(base) ** (halves // 2)
        if halves % 2:
            yield _sqrt(Value(base))
