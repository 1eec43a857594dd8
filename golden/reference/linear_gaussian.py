"""Recognises a linear Gaussian model, and reads off its matrices."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pfgen.core.input_packet import Readings
from pfgen.golden.reference.kernel import Floats
from pfgen.golden.reference.sources import Sources, noises_of, start_sources, step_sources
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, walk
from pfgen.graph.port_formats import LEAST_READING_BITS
from pfgen.graph.traced_model import System


class _Affine:
    """Equations of the form matrix × state + offset + Gaussian noise, measured by trying one unit at a time."""

    def __init__(self, system: System, nodes: Iterable[Node]) -> None:
        nodes = list(nodes)
        self._evaluate = Evaluator(nodes)
        self._state_count = len(system.states)
        variables = [*(("state", state.name) for state in system.states), *noises_of(nodes)]
        self._zeros = np.zeros(len(variables) + 1)
        self._units = dict(zip(variables, np.eye(len(variables), len(variables) + 1), strict=True))

    def __call__(self, sources: Sources) -> tuple[Floats, Floats, Floats]:
        responses = np.array([value + self._zeros for value in self._evaluate(sources | self._units)])
        offset = responses[:, -1]
        matrix, noise = np.split(responses[:, :-1] - offset[:, None], [self._state_count], axis=1)
        return matrix, offset, noise @ noise.T


class LinearGaussian:
    def __init__(self, system: System) -> None:
        self._system = system
        self._readings = Readings(system, (), LEAST_READING_BITS)
        draws = {name: node for sensor in system.sensors for name, node in sensor.draws.items()}
        self._observations = list(draws)
        self._move, self._observe = _Affine(system, system.move.values()), _Affine(system, draws.values())

    def start(self, first: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """The mean and covariance at step 0, given the row of step 1."""
        system = self._system
        sources = step_sources(system, 0, {}, ()) | start_sources(self._readings, system, first)
        return _Affine(system, system.start.values())(sources)[1:]

    def move(self, values: Mapping[str, Any], step: int) -> tuple[Floats, Floats, Floats]:
        """A, b and Q of x' = A x + b + N(0, Q)."""
        return self._move(step_sources(self._system, step, *self._readings.clean(values)))

    def observe(self, values: Mapping[str, Any], step: int) -> tuple[Floats, Floats, Floats, Floats]:
        """H, d, R and y of y = H x + d + N(0, R), over the observations that are present."""
        cleaned, present = self._readings.clean(values)
        matrix, offset, covariance = self._observe(step_sources(self._system, step, cleaned, present))
        kept = np.array([name in present for name in self._observations])
        readings = np.array([cleaned.get(name, math.nan) for name in self._observations])
        return matrix[kept], offset[kept], covariance[np.ix_(kept, kept)], readings[kept]


def linear_gaussian(system: System) -> LinearGaussian | None:
    """None if the model has no Kalman solution."""
    system = system.as_written
    draws = [node for sensor in system.sensors for node in sensor.draws.values()]
    plain = not any(variable.angle or variable.discrete for variable in (*system.states, *system.observations))
    drawn = all(sensor.draws for sensor in system.sensors)
    affine = all(map(_keeps_affine, walk([*system.start.values(), *system.move.values(), *draws])))
    return LinearGaussian(system) if plain and drawn and affine else None


def _keeps_affine(node: Node) -> bool:
    if node.op == "value":
        return False
    if not node.per_particle or node.op in ("linear", "state", "normal"):
        return True
    if node.op == "where":
        return not node.args[0].per_particle
    return node.op == "product" and not all(arg.per_particle for arg in node.args)
