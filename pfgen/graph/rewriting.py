"""Applies a rule to every node of a model's equations."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from pfgen.graph import algebra
from pfgen.graph.node import Node, on_behalf_of, walk
from pfgen.graph.traced_model import System


def all_roots(system: System) -> list[Node]:
    """All that a filter computes, and all that a log is drawn from."""
    draws = [node for sensor in system.sensors for node in sensor.draws.values()]
    draws += [sensor.element_draw for sensor in system.sensors if sensor.element_draw]
    return [*system.filter_roots, *system.move.values(), *draws, *system.update.values()]


def rewritten(system: System, rule: Callable[[Node], Node]) -> System:
    """`rule` gets each node after its arguments have been rewritten. What it makes keeps that node's line."""
    new: dict[Node, Node] = {}
    for node in walk(all_roots(system)):
        with on_behalf_of(node.place):
            new[node] = rule(algebra.rebuilt(node, [new[arg] for arg in node.args]))

    def each(equations: Mapping[str, Node]) -> dict[str, Node]:
        return {name: new[node] for name, node in equations.items()}

    sensors = (
        replace(
            s,
            log_likelihood=new[s.log_likelihood],
            log_offset=new[s.log_offset],
            draws=each(s.draws),
            element_draw=s.element_draw and new[s.element_draw],
        )
        for s in system.sensors
    )
    return replace(
        system,
        start=each(system.start),
        move=each(system.move),
        proposal=each(system.proposal),
        log_ratio=new[system.log_ratio],
        sensors=tuple(sensors),
        derived=each(system.derived),
        update=each(system.update),
    )
