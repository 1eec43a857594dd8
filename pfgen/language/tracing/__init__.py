"""Runs a model's methods once, on symbols, to get its System."""

import copyreg
import inspect
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import reduce
from operator import and_
from pathlib import Path
from typing import Any

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import NOISES, Node, on_behalf_of, tracing, walk
from pfgen.graph.rewriting import all_roots
from pfgen.graph.singularities import without_removable_singularities
from pfgen.graph.traced_model import System
from pfgen.language.arrays import loops, presence
from pfgen.language.blame import blaming
from pfgen.language.distributions import Distribution
from pfgen.language.file_parameters import check_files
from pfgen.language.model import Model
from pfgen.language.multivariate import MultivariateNormal
from pfgen.language.scope import Scope, check_variable_name
from pfgen.language.tracing.equations import Groups, by_element, draws_of, forbid, groups_of, hardware_draws, require
from pfgen.language.tracing.sensors import any_present, sensors_of
from pfgen.language.value import Condition, Value, node_of

_OBSERVED = ("present", "frame", "first_frame", "total")
_STEPPED = ("step", "phase")


def trace(
    model: type[Model], parameters: Mapping[str, object] | None = None, *, name: str | None = None, live: bool = False
) -> System:
    scope = Scope(model, parameters or {}, live)
    _check_declared(model, scope)
    with tracing():
        update = _update(model, scope)
        instance = model(scope.values)
        with in_method(model.start):
            start = _start(instance, scope)
        with in_method(model.move):
            moves = _state_groups(instance.move(), scope)
            move = {state.name: scope.variables[state.name].node for state in scope.states} | hardware_draws(moves)
            forbid(move.values(), ("frame", "total"), "Sums over frames belong in observe, not in move.")
            _forbid_likelihood(move.values())
        with in_method(model.propose):
            proposal, log_ratio = _proposal(instance, scope, moves, move)
            _forbid_likelihood([*proposal.values(), log_ratio])
        with in_method(model.observe), loops(allowed=True):
            sensors = sensors_of(instance.observe(), scope)
            _forbid_likelihood(node for sensor in sensors for node in (sensor.log_likelihood, sensor.log_offset))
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
        arrays=tuple(scope.arrays),
        quiet=frozenset(scope.quiet),
        values=tuple(value for value in scope.filter_values if value.name in update),
        update=update,
        given=frozenset(name for name, value in (parameters or {}).items() if value is not None),
        contents={name: setting.contents for name, setting in scope.file_settings.items()},
        files=tuple(file for setting in scope.file_settings.values() for file in setting.files),
        file_digests=tuple(digest for setting in scope.file_settings.values() for digest in setting.digests),
    )
    _check_presences(system)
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


def _state_groups(equations: object, scope: Scope) -> Groups:
    arrays = scope.elements("state")
    return by_element(groups_of(equations, [state.name for state in scope.states], "state", arrays), arrays)


def _forbid_likelihood(nodes: Iterable[Node]) -> None:
    message = "Only update can read self.log_likelihood. Keep it there in a pf.FilterValue, and read that here."
    forbid(nodes, ["log_likelihood"], message)


def _start(instance: Model, scope: Scope) -> dict[str, Node]:
    names = [state.name for state in scope.states]
    draws = hardware_draws(_state_groups(instance.start(), scope))
    require(names, draws, scope.elements("state"))
    message = (
        "start runs before the first step, so it can use only parameters and distributions, and with --filters the "
        "step's inputs."
    )
    forbid(draws.values(), ("state", "value", "log_likelihood", *_OBSERVED, *_STEPPED), message)
    observed = {("reading", observation.name) for observation in scope.observations}
    if any(node.uses & observed for node in draws.values()):
        raise PfgenError(message)
    return {name: draws[name] for name in names}


def _proposal(instance: Model, scope: Scope, moves: Groups, move: dict[str, Node]) -> tuple[dict[str, Node], Node]:
    """What the filter draws, and the log of `move`'s density over the proposal's."""
    proposal, log_ratio = dict(move), node_of(0)
    for names, proposed in _state_groups(instance.propose(), scope).items():
        moved = moves.get(names)
        if not all(isinstance(law, Distribution | MultivariateNormal) for law in (proposed, moved)):
            raise PfgenError(
                f"To weigh a proposal for {', '.join(names)}, both propose and move must give a distribution for "
                "exactly those names, such as pf.Normal(mean, sd), with nothing added to it."
            )
        draws = hardware_draws({names: proposed})
        noises = {(kind, number) for name in names for kind, number in move[name].uses if kind in NOISES}
        if any(noises & node.uses for name, node in move.items() if name not in names):
            raise PfgenError(f"Another state shares the noise of {', '.join(names)}. Propose them together.")
        forbid(draws.values(), ("frame", "total"), "Sums over frames belong in observe, not in propose.")
        point: Any = [Value(draws[name], scope.variables[name].circular) for name in names]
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
        return reduce(and_, map(presence, read), Condition(node_of(1)))
    return any_present(tuple(scope.columns), scope)


def _derived(instance: Model, scope: Scope) -> dict[str, Node]:
    derived = draws_of(groups_of(instance.derive(), None, "output"))
    for name in derived:
        check_variable_name(name)
    message = "A derived output is a function of the states and of parameters that are not tunable, and nothing else."
    forbid(derived.values(), (*NOISES, *_OBSERVED, *_STEPPED, "reading", "tunable", "value", "log_likelihood"), message)
    forbid(derived.values(), ["table"], "A derived output cannot read a loadable table. Leave `loadable` out.")
    return derived


def _update(model: type[Model], scope: Scope) -> dict[str, Node]:
    """The filter values that change. From here on, the scope has a constant for each of the others."""
    names = [value.name for value in scope.filter_values]
    if not names:
        return {}  # Then a method called `update` is the model's own affair.

    def traced() -> dict[str, Node]:
        return draws_of(groups_of(model(scope.after_step()).update(), names, "filter value"))

    with in_method(model.update):
        update = traced()
        if unchanging := [name for name in names if name not in update]:
            scope.hold(unchanging)
            update = traced()
        message = "update runs once for the whole filter, so it cannot hold a random draw or read a frame."
        forbid(update.values(), (*NOISES, "frame", "first_frame"), message)
    return {name: update[name] for name in names if name in update}


def _check_presences(system: System) -> None:
    inputs = {variable.name for variable in system.inputs}
    for node in walk(all_roots(system)):
        if node.op == "present" and node.name in inputs:
            raise PfgenError(f"{node.place}: The input {node.name} is never absent. Make it a pf.Observation.")


def _pickled(system: System) -> tuple[Any, ...]:
    """A class from a user's file cannot be imported by name, so it travels by value and is traced again."""
    import cloudpickle

    given = {name: value for name, value in system.parameters.items() if name in system.given}
    files = (system.files, system.file_digests)
    return _unpickled, (cloudpickle.dumps(system.model), system.name, given, system.live, *files)


def _unpickled(
    pickled_model: bytes,
    name: str,
    parameters: Mapping[str, object],
    live: bool,
    files: tuple[Path, ...] = (),
    digests: tuple[str, ...] = (),
) -> System:
    check_files(files, digests)
    return trace(pickle.loads(pickled_model), parameters, name=name, live=live)


copyreg.pickle(System, _pickled)
