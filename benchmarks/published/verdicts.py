"""Turns measurements into verdicts, by rules that are the same for every paper."""

from collections.abc import Sequence
from dataclasses import dataclass

from pfgen.golden.analysis.metrics import mean_interval, ratio_interval

MARGIN = 1.05
"""One error matches another if it is at most this many times as large."""


@dataclass(frozen=True)
class Check:
    """`passed` is None if the measurement cannot decide."""

    test: str
    measured: str
    passed: bool | None


@dataclass(frozen=True)
class Claim:
    """Only `checks` count toward the verdict. `asides` measure related things that the paper does not claim."""

    statement: str
    method: str
    checks: Sequence[Check]
    asides: Sequence[Check] = ()

    @property
    def verdict(self) -> str:
        outcomes = {check.passed for check in self.checks}
        if True in outcomes:
            return "holds" if len(outcomes) == 1 else "holds in part"
        return "does not hold" if False in outcomes else "undecided"


def _mean(runs) -> str:
    """To the figures that its interval allows. That is not shown: runs are paired, so the ratio's is what decides."""
    return str(mean_interval(runs)).partition(" ±")[0]


def ratio_at_most(test: str, ours, theirs, limit: float) -> Check:
    """Compares the means of two sets of paired runs. The whole interval must be on one side of `limit`."""
    ratio = ratio_interval(ours, theirs)
    passed = True if ratio.high <= limit else False if ratio.low > limit else None
    return Check(test, f"{_mean(ours)} against {_mean(theirs)}: {ratio}", passed)


def lower(test: str, ours, theirs) -> Check:
    return ratio_at_most(test, ours, theirs, 1)


def matches(test: str, ours, theirs) -> Check:
    return ratio_at_most(test, ours, theirs, MARGIN)


def falls_behind(test: str, ours, theirs) -> Check:
    found = matches(test, ours, theirs)
    return Check(test, found.measured, None if found.passed is None else not found.passed)
