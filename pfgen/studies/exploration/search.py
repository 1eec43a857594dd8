"""Chooses which candidates are worth synthesising, which takes far longer than running golden."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from pfgen.design import Design
from pfgen.studies.exploration.candidates import Built, Candidate
from pfgen.studies.exploration.constraints import Constraints

T = TypeVar("T")

TIE = 1.1
"""Errors within this ratio count as equal: a few runs cannot tell them apart."""

ROUTING_HEADROOM = 1.5
"""Routing is taken never to beat the assumed clock by more than this ratio."""

ROUTING_SPREAD = 1.15
"""Nor is a design taken to beat, by more than this, the best clock that its scheme has been routed at."""

Build = Callable[[Sequence[Candidate]], list[Built]]


def unbeaten(items: Sequence[T], costs: Callable[[T], Sequence[float]]) -> list[T]:
    """The Pareto front: the items that no other matches in every cost and betters in one."""
    table = [tuple(costs(item)) for item in items]
    return [
        item
        for item, own in zip(items, table, strict=True)
        if not any(other != own and all(a <= b for a, b in zip(other, own, strict=True)) for other in table)
    ]


def may_meet_deadline(design: Design, constraints: Constraints) -> bool:
    clock_mhz = constraints.clock_mhz * (ROUTING_HEADROOM if constraints.route else 1)
    return design.cycles_per_step / clock_mhz <= constraints.deadline_us


def size(design: Design) -> tuple[int, int, int, int]:
    """What area grows with, the strongest first."""
    return design.lanes, design.terms, design.bits, design.particles


def no_larger(small: Design, large: Design) -> bool:
    return small.scheme == large.scheme and all(a <= b for a, b in zip(size(small), size(large), strict=True))


def shortlist(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Without those that a smaller design of the same scheme equals in error and in period."""

    def beats(a: Candidate, b: Candidate) -> bool:
        return a is not b and no_larger(a.design, b.design) and a.period <= b.period and a.error <= b.error

    return [candidate for candidate in candidates if not any(beats(other, candidate) for other in candidates)]


class Search:
    def __init__(self, candidates: Sequence[Candidate], constraints: Constraints, build: Build) -> None:
        self._candidates = candidates
        self._constraints = constraints
        self._build = build
        self.built: dict[Design, Built] = {}

    @property
    def feasible(self) -> list[Built]:
        limits = self._constraints
        return [b for b in self.built.values() if b.step_us <= limits.deadline_us and not limits.overflows(b.resources)]

    @property
    def best(self) -> Built | None:
        """The smallest of the feasible designs that tie with the most accurate candidate not ruled out."""
        ties = self._ties()
        return min((b for b in self.feasible if b in ties), key=lambda b: (b.area, b.step_us, b.error), default=None)

    def find_best(self) -> None:
        """Work down from the most accurate candidates, until none is left that could be the best."""
        while True:
            ties = self._ties()
            # Among ties the smallest wins, so a tie that is already feasible settles all that are larger.
            settled = [c.design for c in ties if c.design in self.built]
            contenders = [c for c in ties if not any(no_larger(design, c.design) for design in settled)]
            if not contenders:
                return
            chosen = _smallest_of_each_scheme(contenders)
            self.synthesise(chosen)
            # If even a scheme's smallest design is too large, one synthesis rules out the rest.
            too_large = {c.design.scheme for c in chosen if self._overflows(self.built[c.design])}
            self.synthesise(_smallest_of_each_scheme(c for c in self._candidates if c.design.scheme in too_large))

    def fill_front(self, count: int) -> None:
        """Synthesise up to `count` more, spread over those that promise to be on the front."""
        promising = unbeaten([*self.feasible, *self._open()], lambda c: (c.error, c.period, *size(c.design)[:3]))
        waiting = [c for c in promising if c.design not in self.built]
        chosen: list[Candidate] = []
        while waiting and len(chosen) < count:
            known = [_place(c) for c in (*self.feasible, *chosen)]
            chosen.append(max(waiting, key=lambda c: min((math.dist(_place(c), p) for p in known), default=0)))
            waiting.remove(chosen[-1])
        self.synthesise(chosen)
        self.find_best()  # What these showed may change the ties.

    def synthesise(self, candidates: Iterable[Candidate]) -> None:
        if new := [candidate for candidate in candidates if candidate.design not in self.built]:
            self.built |= {built.design: built for built in self._build(new)}

    def _ties(self) -> list[Candidate]:
        standing = [*self.feasible, *self._open()]
        least = min((candidate.error for candidate in standing), default=0)
        return [candidate for candidate in standing if candidate.error <= TIE * least]

    def _overflows(self, built: Built) -> bool:
        return bool(self._constraints.overflows(built.resources))

    def _too_slow(self, candidate: Candidate) -> bool:
        clocks = [b.fmax_mhz for b in self.built.values() if b.fmax_mhz and b.design.scheme == candidate.design.scheme]
        return bool(clocks) and candidate.period / (ROUTING_SPREAD * max(clocks)) > self._constraints.deadline_us

    def _open(self) -> list[Candidate]:
        """Candidates that are not built, and not ruled out by one that is."""
        too_large = [built.design for built in self.built.values() if self._overflows(built)]
        return [
            candidate
            for candidate in self._candidates
            if candidate.design not in self.built
            and not self._too_slow(candidate)
            and not any(no_larger(design, candidate.design) for design in too_large)
        ]


def _smallest_of_each_scheme(candidates: Iterable[Candidate]) -> list[Candidate]:
    largest_first = sorted(candidates, key=lambda candidate: size(candidate.design), reverse=True)
    return list({candidate.design.scheme: candidate for candidate in largest_first}.values())


def _place(candidate: Candidate) -> list[float]:
    design = candidate.design
    return [math.log(max(candidate.error, 1e-9)), math.log(candidate.period), math.log(design.lanes * design.terms)]
