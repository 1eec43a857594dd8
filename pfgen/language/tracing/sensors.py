"""Turns what `observe` returns into sensors."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

from pfgen.errors import PfgenError
from pfgen.graph import algebra
from pfgen.graph.node import NOISES, Node, on_behalf_of
from pfgen.graph.traced_model import Sensor
from pfgen.language.arrays import ArrayValue, presence
from pfgen.language.constraints import lift_constraints
from pfgen.language.distributions import Distribution, LogLikelihood
from pfgen.language.multivariate import MultivariateNormal
from pfgen.language.scope import Scope
from pfgen.language.tracing.equations import by_element, draws_of, elements, forbid, groups_of, require
from pfgen.language.value import Condition, Real, Value, node_of


def sensors_of(equations: object, scope: Scope) -> tuple[Sensor, ...]:
    arrays = scope.elements("observation")
    observed = dict.fromkeys(elements(scope.columns, arrays))
    groups = groups_of(equations, observed, "observation", arrays)
    require(observed, [name for names in groups for name in elements(names, arrays)], arrays)
    sensors: list[Sensor] = []
    for names, law in groups.items():
        if isinstance(law, LogLikelihood):
            sensors.append(_free_form(names, law, scope))
        elif len(names) == 1 and names[0] in arrays and isinstance(law, Distribution):
            sensors.append(_each_element(names[0], lambda _, law=law: law, scope))  # type: ignore[misc]
        elif len(names) == 1 and names[0] in arrays and callable(law):
            sensors.append(_each_element(names[0], law, scope))
        else:
            sensors += [_distributed(*group, scope) for group in by_element({names: law}, arrays).items()]
    message = "A likelihood cannot hold a random draw. Put all of the noise in the observation's distribution."
    forbid((sensor.log_likelihood for sensor in sensors), NOISES, message)
    return tuple(sensors)


def any_present(names: tuple[str, ...], scope: Scope) -> Condition:
    """Whether a step has any of these observations."""
    conditions: list[Condition] = []
    for name in names:
        if name in scope.counted:
            conditions.append(scope.values[name].count > 0.5)
        else:
            conditions += map(presence, scope.columns.get(name, (name,)))
    return reduce(or_, conditions)


def _columns(names: tuple[str, ...], scope: Scope) -> tuple[str, ...]:
    return elements(names, scope.columns)


def _free_form(names: tuple[str, ...], law: LogLikelihood, scope: Scope) -> Sensor:
    return Sensor(_columns(names, scope), any_present(names, scope).node, lift_constraints(law.node), node_of(0), {})


def _distributed(names: tuple[str, ...], law: object, scope: Scope) -> Sensor:
    if isinstance(law, LogLikelihood):
        return _free_form(names, law, scope)
    values = [scope.variables.get(name) for name in names]
    if not all(isinstance(value, Value) for value in values):
        raise PfgenError(f"Give {names[0]} a pf.LogLikelihood: a frame or a set of detections has no distribution.")
    readings = [scope.variables[name] for name in names]
    if isinstance(law, MultivariateNormal):
        with on_behalf_of(law.place):
            log_density = law.marginal_log_density(readings, [presence(name) for name in names])
    elif isinstance(law, Distribution) and len(names) == 1:
        with on_behalf_of(law.place):
            log_density = law.log_density(readings[0])
    else:
        raise PfgenError(
            f"Give {', '.join(names)} a distribution with nothing added to it, such as pf.Normal(x, 1), or a "
            "pf.LogLikelihood."
        )
    return Sensor(names, any_present(names, scope).node, *_own_and_shared(log_density), draws_of({names: law}))


def _each_element(name: str, law_at: Callable[[Value], Any], scope: Scope) -> Sensor:
    """One sum over an array, with the distribution that `law_at` gives for each index."""
    array: ArrayValue = scope.values[name]
    found: dict[str, Node] = {}

    def term(index: Value, element: Value) -> Real:
        law = law_at(index)
        if not isinstance(law, Distribution):
            raise PfgenError(
                f"Give each element of {name} a distribution with nothing added to it, such as "
                "lambda i: pf.Normal(x, 1), or give the whole array a pf.LogLikelihood."
            )
        with on_behalf_of(law.place):
            own, found["shared"] = _own_and_shared(law.log_density(element))
        found["draw"] = draws_of({(name,): law})[name]
        return Value(own)

    own = array.sum(term).node
    shared = algebra.product(found["shared"], array.count.node)
    return Sensor(scope.columns[name], any_present((name,), scope).node, own, shared, {}, found["draw"])


def _own_and_shared(log_density: Real) -> tuple[Node, Node]:
    terms, offset = algebra.terms_of(node_of(log_density))
    own = algebra.linear((factor, term) for factor, term in terms if term.per_particle)
    return own, algebra.linear(((factor, term) for factor, term in terms if not term.per_particle), offset)
