"""The baselines that only resample. Each is a function of weights that add up to 1."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pfgen.golden.reference.kernel import Floats
from pfgen.golden.schemes.float_base import FloatScheme
from pfgen.golden.schemes.parts.log_sums import log_relative
from pfgen.schemes.baselines import Partial

Counts = NDArray[np.int64]

_ROUNDING = 1e-9
"""N × (1/N) can fall just short of 1, which must still count as one copy."""


class Selection(NamedTuple):
    parents: Counts
    weights: Floats | None = None
    """On any scale; None if they are equal."""


def multinomial(weights: Floats, rng: Generator) -> Selection:
    # Searching in order keeps to the cache, and a shuffle then makes the slots independent again.
    return Selection(rng.permutation(_search(weights, np.sort(rng.random(weights.size)))))


def stratified(weights: Floats, rng: Generator) -> Selection:
    return Selection(_search(weights, (np.arange(weights.size) + rng.random(weights.size)) / weights.size))


def residual(weights: Floats, rng: Generator) -> Selection:
    copies = _whole_copies(weights)
    remainders = np.maximum(weights.size * weights - copies, 0)
    drawn = _search(remainders, np.sort(rng.random(weights.size - copies.sum())))
    return Selection(np.concatenate([_repeat(copies), drawn]))


def residual_systematic(weights: Floats, rng: Generator) -> Selection:
    cumulative = np.cumsum(weights)
    given = np.minimum((cumulative / cumulative[-1] * weights.size + rng.random()).astype(np.int64), weights.size)
    return Selection(_repeat(np.diff(given, prepend=0)))


def metropolis(weights: Floats, rng: Generator) -> Selection:
    count = weights.size
    held = np.arange(count)
    for _ in range((count - 1).bit_length()):
        offered = rng.integers(count, size=count)
        held = np.where(rng.random(count) * weights[held] < weights[offered], offered, held)
    return Selection(held)


def rounding_copy(weights: Floats, rng: Generator) -> Selection:
    """A surplus is taken from the counts that were rounded up most, and a shortfall goes to those rounded down most."""
    copies = _whole_copies(weights)
    by_remainder = np.argsort(copies - weights.size * weights)
    copies[by_remainder[: weights.size - copies.sum()]] += 1
    return Selection(_repeat(copies))


def partial(weights: Floats, rng: Generator, low: float = Partial.low, high: float = Partial.high) -> Selection:
    parents = np.arange(weights.size)
    heavy = np.flatnonzero(weights.size * weights > high)
    if heavy.size:
        light = np.flatnonzero(weights.size * weights < low)
        parents[light] = np.resize(heavy[np.argsort(-weights[heavy])], light.size)
    return _sharing(weights, parents)


def soft(weights: Floats, rng: Generator) -> Selection:
    order = np.argsort(-weights)
    return _sharing(weights, np.repeat(order, np.maximum(_whole_copies(weights[order]), 1))[: weights.size])


RULES: dict[str, Callable[..., Selection]] = {
    rule.__name__: rule
    for rule in (multinomial, stratified, residual, residual_systematic, metropolis, rounding_copy, partial, soft)
}


class Float(FloatScheme):
    def select(self, states: Floats, weights: Floats) -> None:
        options: dict[str, Any] = vars(self.design.scheme)
        parents, kept = RULES[self.design.scheme.name](weights, self.rng, **options)
        self.states = states.take(parents, axis=1)
        if kept is not None:
            self.carried = log_relative(kept)


def _search(weights: Floats, shares: Floats) -> Counts:
    """The particle at each share of the way along the cumulative weight."""
    cumulative = np.cumsum(weights)
    targets = np.minimum(shares * cumulative[-1], np.nextafter(cumulative[-1], 0))
    return np.asarray(np.searchsorted(cumulative, targets, side="right"))


def _whole_copies(weights: Floats) -> Counts:
    return (weights.size * weights + _ROUNDING).astype(np.int64)


def _repeat(copies: Counts) -> Counts:
    return np.repeat(np.arange(copies.size), copies)


def _sharing(weights: Floats, parents: Counts) -> Selection:
    """Copies divide their parent's weight equally."""
    return Selection(parents, weights[parents] / np.bincount(parents)[parents])
