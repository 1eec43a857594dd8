"""Finds the linear Gaussian part of a model's equations, or the line that prevents it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import NOISES, Node, on_behalf_of, walk
from pfgen.graph.traced_model import System


class NotMarginalisable(PfgenError):
    """`states` are those of the named ones that are to blame."""

    def __init__(self, message: str, states: Collection[str] = ()) -> None:
        super().__init__(message)
        self.states = tuple(states)


def refusal(place: str, states: Sequence[str], cause: str, remedy: str = "") -> NotMarginalisable:
    listed = " and ".join(states)
    leave_out = f"{remedy}, or leave" if remedy else "Leave"
    message = f"{place}: {listed} cannot be marginalised: {cause}. {leave_out} {listed} out of --marginalise."
    return NotMarginalisable(message, states)


@dataclass(frozen=True)
class Equation:
    """A state's new value as a sum, inside any `limits`: wraps and clips to constants, the outermost first."""

    place: str
    limits: tuple[Node, ...]
    terms: Mapping[Node, float]
    offset: float

    @classmethod
    def of(cls, node: Node) -> "Equation":
        place, limits = node.place, []
        while _is_limit(node):
            limits.append(node)
            node = node.args[0]
        terms, offset = algebra.terms_of(node)
        return cls(place, tuple(limits), {term: factor for factor, term in terms}, offset)

    @property
    def normals(self) -> set[Node]:
        return {term for term in self.terms if term.op == "normal"}

    def factor_of_state(self, name: str) -> float:
        return sum(factor for term, factor in self.terms.items() if term.op == "state" and term.name == name)

    def with_noise(self, old: Collection[Node], new: Iterable[Node]) -> Node:
        """The equation with the terms `new` in place of the noises `old`."""
        kept = [(factor, term) for term, factor in self.terms.items() if term not in old]
        with on_behalf_of(self.place):
            node = algebra.linear([*kept, *((1.0, term) for term in new)], self.offset)
            for limit in reversed(self.limits):
                node = algebra.apply(limit.op, node, *limit.args[1:])
        return node


def _is_limit(node: Node) -> bool:
    return node.op == "wrap" or (node.op in ("minimum", "maximum") and node.args[1].op == "constant")


@dataclass(frozen=True)
class LinearPart:
    """The equations that the marginalised states, or their noises, enter: the sampled states' first, then their own."""

    equations: Mapping[str, Equation]
    marginalised: tuple[str, ...]
    noises: tuple[Node, ...]

    @property
    def sampled_count(self) -> int:
        return len(self.equations) - len(self.marginalised)

    @property
    def transition(self) -> NDArray[np.float64]:
        """Each equation's factor of each marginalised state."""
        return np.array([[e.factor_of_state(name) for name in self.marginalised] for e in self.equations.values()])

    @property
    def noise_covariance(self) -> NDArray[np.float64]:
        factors = np.array([[e.terms.get(noise, 0.0) for noise in self.noises] for e in self.equations.values()])
        return np.asarray(factors @ factors.T)


def linear_part(nodes: Mapping[str, Node], names: tuple[str, ...]) -> LinearPart:
    """Of the equations of `start` or of `move`."""
    equations = {state: Equation.of(node) for state, node in nodes.items()}
    for name in names:
        if equations[name].limits:
            raise refusal(equations[name].place, [name], "this line clips or wraps it, so it is not Gaussian")
    other_terms = [term for e in equations.values() for term in e.terms if term.op not in ("state", "normal")]
    for term in other_terms:
        _check_free_of(term, names)
    for name in names:
        _check_gaussian(name, equations[name], other_terms)

    # A noise that enters anything but a sum stays as it is: particles draw it.
    drawn = set(walk(other_terms))
    entered = {state for state, e in equations.items() if state in names or any(map(e.factor_of_state, names))}
    while True:
        noises = {noise for state in entered for noise in equations[state].normals - drawn}
        sharing = {state for state, equation in equations.items() if equation.normals & noises}
        if sharing <= entered:
            break
        entered |= sharing
    sampled = [state for state in equations if state in entered and state not in names]
    ordered_noises = tuple(sorted(noises, key=lambda noise: noise.name))
    return LinearPart({state: equations[state] for state in (*sampled, *names)}, names, ordered_noises)


def _read_by(node: Node, names: Iterable[str]) -> list[str]:
    return [name for name in names if ("state", name) in node.uses]


def _innermost(root: Node, names: Collection[str]) -> Node:
    """The first operation that does more with one of these states than add it up; else the root."""
    operations = (node for node in walk([root]) if node.op not in ("state", "linear") and _read_by(node, names))
    return next(operations, root)


def _check_free_of(term: Node, names: tuple[str, ...]) -> None:
    if not _read_by(term, names):
        return
    node = _innermost(term, names)
    states = _read_by(node, names)
    factors = [arg for arg in node.args if not _read_by(arg, names)]
    if node.op == "product" and factors:
        raise refusal(node.place, states, "its factor here is not a constant", _make_constant(factors[0]))
    raise refusal(node.place, states, "this line is not linear in it")


def _check_gaussian(name: str, equation: Equation, other_terms: Sequence[Node]) -> None:
    for term in equation.terms:
        if term.op == "normal":
            for other in other_terms:
                if term.uses <= other.uses:
                    raise refusal(other.place, [name], "this line uses its noise in more than a sum")
        elif term.depends_on(*NOISES):
            sizes = [arg for arg in term.args if not arg.depends_on(*NOISES)]
            if term.op == "product" and sizes and term.depends_on("normal"):
                raise refusal(term.place, [name], "the size of its noise is not a constant", _make_constant(sizes[0]))
            raise refusal(term.place, [name], "this draw is not Gaussian", "Use pf.Normal")


def _make_constant(factor: Node) -> str:
    """A remedy, if the factor depends only on values that could be parameters."""
    if factor.per_particle or not all(kind in ("reading", "tunable") for kind, _ in factor.uses):
        return ""
    return f"Make {' and '.join(sorted(name for _, name in factor.uses))} a pf.Parameter that is not tunable"


def check_uses(system: System, move: LinearPart) -> None:
    """Refuse whatever needs more of a marginalised state than its mean."""
    names = move.marginalised
    for sensor in system.sensors:
        if _read_by(sensor.log_likelihood, names):
            node = _innermost(sensor.log_likelihood, names)
            cause = f"the observation {sensor.columns[0]} depends on it directly, not only through other states"
            raise refusal(node.place, _read_by(node, names), cause)
    for state, node in system.proposal.items():
        moved = system.move[state]
        if node != moved and (state in move.equations or _read_by(node, names)):
            blamed = [state] if state in names else _read_by(node, names) or names
            cause = f"the model has its own proposal for {state}"
            own_draws = (draw for draw in walk([node]) if draw.op in NOISES and draw.source not in moved.uses)
            raise refusal(next(own_draws, node).place, blamed, cause, f"Take {state} out of propose")
    for output, root in system.derived.items():
        for node in walk([root]):
            if not _keeps_the_mean(node, names):
                cause = f"the derived output {output} is not linear in it"
                raise refusal(node.place, _read_by(node, names), cause, f"Take {output} out of derive")


def _keeps_the_mean(node: Node, names: tuple[str, ...]) -> bool:
    """Whether the operation is linear in these states, given the others."""
    reads = [bool(_read_by(arg, names)) for arg in node.args]
    if node.op == "product":
        return not all(reads)
    if node.op == "where":
        return not reads[0]
    return node.op == "linear" or not any(reads)
