"""Reads the dictionaries that a model's methods return."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from pfgen.errors import PfgenError, unknown_name
from pfgen.graph.node import NOISES, Node, walk
from pfgen.graph.payloads import Quantile
from pfgen.language.constraints import forbid_infinity
from pfgen.language.distributions import Distribution, LogLikelihood
from pfgen.language.multivariate import MultivariateNormal
from pfgen.language.value import node_of

Groups = dict[tuple[str, ...], Any]
Arrays = Mapping[str, tuple[str, ...]]
"""The names of each array's elements."""

_ONLY_OBSERVED = {
    "poisson": ("Poisson", "pf.Normal(rate, pf.sqrt(rate)), or pf.Categorical for small counts"),
    "binom": ("Binomial", "a pf.Normal of the same mean and sd, or pf.Categorical for few trials"),
    "vonmises": ("VonMises", "pf.Normal(centre, 1 / pf.sqrt(concentration)), which wraps on an Angle"),
}
"""By SciPy's name: ours, and what hardware can draw in its place."""


def groups_of(equations: object, known: Iterable[str] | None, kind: str, arrays: Arrays | None = None) -> Groups:
    """A method's result, with every key a tuple of names. An array's name stays as it is."""
    if not isinstance(equations, Mapping):
        raise PfgenError(f'This method must return a dictionary by {kind} name, such as {{"x": pf.Normal(0, 1)}}.')
    groups = {key if isinstance(key, tuple) else (key,): value for key, value in equations.items()}
    for name, count in Counter(name for names in groups for name in elements(names, arrays or {})).items():
        if known is not None and name not in known:
            raise unknown_name(kind, str(name), abridged(known, arrays or {}))
        if count > 1:
            raise PfgenError(f"This method gives {name} twice. Keep one.")
    return groups


def elements(names: Iterable[str], arrays: Arrays) -> tuple[str, ...]:
    return tuple(element for name in names for element in arrays.get(name, (name,)))


def abridged(names: Iterable[str], arrays: Arrays) -> list[str]:
    """The names, with that of an array in place of all of its elements."""
    names = dict.fromkeys(names)
    whole = {each: array for array, members in arrays.items() if names.keys() >= set(members) for each in members}
    return list(dict.fromkeys(whole.get(name, name) for name in names))


def by_element(groups: Groups, arrays: Arrays) -> Groups:
    """With an equation for each element of an array, except where one distribution joins them."""
    split: Groups = {}
    for names, law in groups.items():
        if len(names) > 1 or names[0] not in arrays or isinstance(law, MultivariateNormal | LogLikelihood):
            split[elements(names, arrays)] = law
        else:
            members = arrays[names[0]]
            split |= {(name,): each for name, each in zip(members, _spread(names[0], law, len(members)), strict=True)}
    return split


def _spread(name: str, law: Any, count: int) -> list[Any]:
    if isinstance(law, Distribution):
        return law._independent_copies(count)
    if callable(law):
        return [law(index) for index in range(count)]
    if isinstance(law, Iterable) and not isinstance(law, str):
        laws = list(law)
        if len(laws) != count:
            raise PfgenError(f"This method gives {len(laws)} values for {name}, which has {count}. Give one for each.")
        return laws
    if node_of(law).depends_on(*NOISES):
        raise PfgenError(
            f"This expression holds a random draw, which all of {name} would share. For a draw of its own in each "
            f'element, write {{"{name}": lambda i: ...}}; to share one, give a list.'
        )
    return [law] * count


def draws_of(groups: Groups) -> dict[str, Node]:
    draws: dict[str, Node] = {}
    for names, value in groups.items():
        is_several = isinstance(value, Iterable) and not isinstance(value, str)
        values = list(value) if is_several else [value]
        if len(values) != len(names):
            raise PfgenError(f"This method gives {len(values)} values for {', '.join(names)}. Give one for each name.")
        draws.update(zip(names, map(node_of, values), strict=True))
    forbid_infinity(draws.values())
    return draws


def hardware_draws(groups: Groups) -> dict[str, Node]:
    draws = draws_of(groups)
    for node in walk(draws.values()):
        if node.op == "quantile":
            name, stand_in = _ONLY_OBSERVED[node.payload(Quantile).distribution]
            raise PfgenError(f"Hardware cannot draw a {name}, so it serves only in observe. Here, use {stand_in}.")
    return draws


def forbid(nodes: Iterable[Node], kinds: Iterable[str], message: str) -> None:
    if any(node.depends_on(*kinds) for node in nodes):
        raise PfgenError(message)


def require(names: Iterable[str], given: Iterable[str], arrays: Arrays) -> None:
    given = set(given)
    missing = abridged((name for name in names if name not in given), arrays)
    if missing:
        raise PfgenError(f"This method leaves out {', '.join(missing)}. Add each to the dictionary that it returns.")
