"""Runs a model's methods once, on symbols, to get its System."""

import copyreg
import inspect
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import reduce
from operator import and_, or_
from typing import Any

from pfgen.errors import PfgenError, unknown_name
from pfgen.graph import algebra
from pfgen.graph.node import NOISES, Node, on_behalf_of, tracing, walk
from pfgen.graph.payloads import Quantile
from pfgen.graph.singularities import without_removable_singularities
from pfgen.graph.traced_model import Sensor, System
from pfgen.language.blame import blaming
from pfgen.language.constraints import forbid_infinity, lift_constraints
from pfgen.language.distributions import Distribution, LogLikelihood
from pfgen.language.model import Model
from pfgen.language.multivariate import MultivariateNormal
from pfgen.language.scope import Scope, check_variable_name
from pfgen.language.value import Condition, Value, node_of

Groups = dict[tuple[str, ...], Any]
_OBSERVED = ("reading", "present", "frame", "first_frame", "total")
_STEPPED = ("step", "phase")
_ONLY_OBSERVED = {
    "poisson": ("Poisson", "pf.Normal(rate, pf.sqrt(rate)), or pf.Categorical for small counts"),
    "binom": ("Binomial", "a pf.Normal of the same mean and sd, or pf.Categorical for few trials"),
    "vonmises": ("VonMises", "pf.Normal(centre, 1 / pf.sqrt(concentration)), which wraps on an Angle"),
}
"""By SciPy's name: ours, and what hardware can draw in its place."""


def trace(
    model: type[Model], parameters: Mapping[str, object] | None = None, *, name: str | None = None, live: bool = False
) -> System:
    scope = Scope(model, parameters or {}, live)
    _check_declared(model, scope)
    instance = model(scope.values)
    with tracing():
        with in_method(model.start):
            start = _start(instance, scope)
        with in_method(model.move):
            moves = _groups(instance.move(), [state.name for state in scope.states], "state")
            unchanged = {state.name: node_of(scope.values[state.name]) for state in scope.states}
            move = unchanged | _hardware_draws(moves)
            _forbid(move.values(), ("frame", "total"), "Sums and frames belong in observe, not in move.")
        with in_method(model.propose):
            proposal, log_ratio = _proposal(instance, scope, moves, move)
        with in_method(model.observe):
            sensors = _sensors(instance, scope)
        with in_method(model.derive):
            derived = _derived(instance, scope)
    system = System(
        model=model,
        name=name or model.__name__,
        doc=inspect.cleandoc(model.__doc__ or ""),
        parameters=scope.parameters,
        live=live,
        tunables=tuple(scope.tunables),
        states=tuple(scope.states),
        inputs=tuple(scope.inputs),
        observations=tuple(scope.observations),
        detection_columns=frozenset(scope.detection_columns),
        frame=scope.frame,
        window=scope.values[scope.frame.name].largest_window if scope.frame else (0, 0),
        start=start,
        move=move,
        proposal=proposal,
        log_ratio=log_ratio,
        sensors=sensors,
        derived=derived,
    )
    return without_removable_singularities(system)


def in_method(method: Callable[..., Any]) -> AbstractContextManager[None]:
    code = getattr(method, "__code__", in_method.__code__)
    return blaming(code.co_filename, code.co_firstlineno)


def _check_declared(model: type[Model], scope: Scope) -> None:
    for method in ("start", "move", "observe"):
        if getattr(model, method) is getattr(Model, method):
            raise PfgenError(f"{model.__name__} has no {method} method. A model needs start, move and observe.")
    if not scope.states or not scope.columns:
        raise PfgenError(f"{model.__name__} needs at least one pf.State and one pf.Observation in its class body.")
    for name, count in Counter(variable.name for variable in (*scope.inputs, *scope.observations)).items():
        if count > 1:
            raise PfgenError(f"{model.__name__} has two columns called {name}. Rename one.")


def _groups(equations: object, known: Iterable[str] | None, kind: str) -> Groups:
    """A method's result, with every key a tuple of names."""
    if not isinstance(equations, Mapping):
        raise PfgenError(f'This method must return a dictionary by {kind} name, such as {{"x": pf.Normal(0, 1)}}.')
    groups = {key if isinstance(key, tuple) else (key,): value for key, value in equations.items()}
    for name, count in Counter(name for names in groups for name in names).items():
        if known is not None and name not in known:
            raise unknown_name(kind, str(name), known)
        if count > 1:
            raise PfgenError(f"This method gives {name} twice. Keep one.")
    return groups


def _draws(groups: Groups) -> dict[str, Node]:
    draws: dict[str, Node] = {}
    for names, value in groups.items():
        is_several = isinstance(value, Iterable) and not isinstance(value, str)
        values = list(value) if is_several else [value]
        if len(values) != len(names):
            raise PfgenError(f"This method gives {len(values)} values for {', '.join(names)}. Give one for each name.")
        draws.update(zip(names, map(node_of, values), strict=True))
    forbid_infinity(draws.values())
    return draws


def _hardware_draws(groups: Groups) -> dict[str, Node]:
    draws = _draws(groups)
    for node in walk(draws.values()):
        if node.op == "quantile":
            name, stand_in = _ONLY_OBSERVED[node.payload(Quantile).distribution]
            raise PfgenError(f"Hardware cannot draw a {name}, so it serves only in observe. Here, use {stand_in}.")
    return draws


def _forbid(nodes: Iterable[Node], kinds: Iterable[str], message: str) -> None:
    if any(node.depends_on(*kinds) for node in nodes):
        raise PfgenError(message)


def _require(names: Iterable[str], given: Iterable[str]) -> None:
    missing = [name for name in names if name not in set(given)]
    if missing:
        raise PfgenError(f"This method leaves out {', '.join(missing)}. Add each to the dictionary that it returns.")


def _start(instance: Model, scope: Scope) -> dict[str, Node]:
    names = [state.name for state in scope.states]
    draws = _hardware_draws(_groups(instance.start(), names, "state"))
    _require(names, draws)
    message = "start runs before the first step, so it can use only parameters and distributions."
    _forbid(draws.values(), ("state", *_OBSERVED, *_STEPPED), message)
    return {name: draws[name] for name in names}


def _presence(name: str) -> Condition:
    return Condition(algebra.leaf("present", name, 0, 1))


def _proposal(instance: Model, scope: Scope, moves: Groups, move: dict[str, Node]) -> tuple[dict[str, Node], Node]:
    """What the filter draws, and the log of `move`'s density over the proposal's."""
    proposal, log_ratio = dict(move), node_of(0)
    for names, proposed in _groups(instance.propose(), move, "state").items():
        moved = moves.get(names)
        if not all(isinstance(law, Distribution | MultivariateNormal) for law in (proposed, moved)):
            raise PfgenError(
                f"To weigh a proposal for {', '.join(names)}, both propose and move must give a distribution for "
                "exactly those names, such as pf.Normal(mean, sd), with nothing added to it."
            )
        draws = _hardware_draws({names: proposed})
        noises = {(kind, number) for name in names for kind, number in move[name].uses if kind in NOISES}
        if any(noises & node.uses for name, node in move.items() if name not in names):
            raise PfgenError(f"Another state shares the noise of {', '.join(names)}. Propose them together.")
        _forbid(draws.values(), ("frame", "total"), "Sums and frames belong in observe, not in propose.")
        point: Any = [Value(draws[name], scope.values[name].circular) for name in names]
        point = point if isinstance(proposed, MultivariateNormal) else point[0]
        with on_behalf_of(proposed.place):
            ratio = node_of(moves[names].log_density(point) - proposed.log_density(point))
        usable = _usable(ratio, scope)
        proposal |= {name: algebra.where(usable.node, draws[name], move[name]) for name in names}
        log_ratio = algebra.linear([(1, log_ratio), (1, algebra.where(usable.node, ratio, node_of(0)))])
    return proposal, log_ratio


def _usable(ratio: Node, scope: Scope) -> Condition:
    """A proposal gives way to `move` in a step that lacks an observation that it reads, or that has none to weigh."""
    read = sorted(variable.name for variable in scope.observations if ("reading", variable.name) in ratio.uses)
    if read:
        return reduce(and_, map(_presence, read), Condition(node_of(1)))
    return reduce(or_, (_presence(column) for columns in scope.columns.values() for column in columns))


def _sensors(instance: Model, scope: Scope) -> tuple[Sensor, ...]:
    groups = _groups(instance.observe(), scope.columns, "observation")
    _require(scope.columns, [name for names in groups for name in names])
    sensors = tuple(_sensor(names, law, scope) for names, law in groups.items())
    message = "A likelihood cannot hold a random draw. Put all of the noise in the observation's distribution."
    _forbid((sensor.log_likelihood for sensor in sensors), NOISES, message)
    return sensors


def _sensor(names: tuple[str, ...], law: object, scope: Scope) -> Sensor:
    columns = tuple(column for name in names for column in scope.columns[name])
    present = reduce(or_, map(_presence, columns)).node
    if isinstance(law, LogLikelihood):
        return Sensor(columns, present, lift_constraints(law.node), node_of(0), {})
    values = [scope.values[name] for name in names]
    if not all(isinstance(value, Value) for value in values):
        raise PfgenError(f"Give {names[0]} a pf.LogLikelihood: a frame or a set of detections has no distribution.")
    if isinstance(law, MultivariateNormal):
        with on_behalf_of(law.place):
            log_density = law.marginal_log_density(values, [_presence(name) for name in names])
    elif isinstance(law, Distribution) and len(names) == 1:
        with on_behalf_of(law.place):
            log_density = law.log_density(values[0])
    else:
        raise PfgenError(
            f"Give {', '.join(names)} a distribution with nothing added to it, such as pf.Normal(x, 1), or a "
            "pf.LogLikelihood."
        )
    terms, offset = algebra.terms_of(node_of(log_density))
    own = algebra.linear((factor, term) for factor, term in terms if term.per_particle)
    shared = algebra.linear(((factor, term) for factor, term in terms if not term.per_particle), offset)
    return Sensor(columns, present, own, shared, _draws({names: law}))


def _derived(instance: Model, scope: Scope) -> dict[str, Node]:
    derived = _draws(_groups(instance.derive(), None, "output"))
    for name in derived:
        check_variable_name(name)
    message = "A derived output is a function of the states and of parameters that are not tunable, and nothing else."
    _forbid(derived.values(), (*NOISES, *_OBSERVED, *_STEPPED, "tunable"), message)
    return derived


def _pickled(system: System) -> tuple[Any, ...]:
    """A class from a user's file cannot be imported by name, so it travels by value and is traced again."""
    import cloudpickle

    return _unpickled, (cloudpickle.dumps(system.model), system.name, dict(system.parameters), system.live)


def _unpickled(pickled_model: bytes, name: str, parameters: Mapping[str, float], live: bool) -> System:
    return trace(pickle.loads(pickled_model), parameters, name=name, live=live)


copyreg.pickle(System, _pickled)
