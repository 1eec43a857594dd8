"""Puts the fixed-point model beside the exact one, on the same particles and noise.

This is the only part of the analysis that reads the compiler's programs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.schedule import ops_beneath
from pfgen.compiler.simplify import simplified
from pfgen.design import Design
from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.golden.exact.model.kernel import GoldenKernel, derived_values
from pfgen.golden.exact.model.operators import Runner
from pfgen.golden.reference.kernel import Floats, log_likelihood_parts
from pfgen.golden.reference.sources import Sources, state_sources
from pfgen.graph import algebra
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.lost import FAR_NATS, far
from pfgen.graph.node import NOISES, Node, Source, walk
from pfgen.graph.port_formats import code_range
from pfgen.graph.traced_model import System

NATS_PER_OCTAVE = math.log(2)
_OFFSET_NATS = LOG_OFFSET.lsb * NATS_PER_OCTAVE
_CLEARLY_NEAR = 0.9 * FAR_NATS


@dataclass(frozen=True)
class Stage:
    """One result of the model for each particle, three ways: as rows for the states, or as one row."""

    fixed: Floats
    encoded: Floats
    """In float, from the readings as the ports carry them. A state is not yet saturated."""
    exact: Floats
    """In float, from the log's own readings."""
    sources: Sources
    """The leaves from which `encoded` came."""
    codes: Mapping[Any, Any]
    """The inputs of the fixed-point program."""


@dataclass(frozen=True)
class Weighing(Stage):
    """Log-likelihoods of the fixed-point children, in nats, with the proposal's ratio and the step's offset."""

    near: NDArray[np.bool_]
    """The children that are so clearly near the readings that fixed point must weigh them."""
    log_ratios: Floats
    """The proposal's part of `exact`."""
    least_misfit: float
    """Where the likelihood is only a few misfits, what they cost the best child; otherwise 0."""


@dataclass(frozen=True)
class Comparison:
    parents: Floats
    children: Stage
    weighing: Weighing | None
    """None in a step with no observation."""
    readings: Sources
    """The log's own."""


class SideBySide:
    def __init__(self, design: Design) -> None:
        self._design = design
        system, datapath = design.system, design.datapath
        self._probes = {probe.node: probe.value for probe in datapath.probes}
        self._needs = {probe.node: probe.need for probe in datapath.probes}
        self._runners: dict[Node, tuple[list[Node], Runner]] = {}
        own, shared = log_likelihood_parts(system)
        self.log_likelihood = algebra.linear([(1, own), (1, shared)])
        moving = [*system.proposal.values(), system.log_ratio]
        self._move, self._weigh = Evaluator(moving), Evaluator([own, shared, far(system, _CLEARLY_NEAR)])
        self._noises = {node.source: self._probes.get(node) for node in walk(moving) if node.op in NOISES}
        noise_ops = [value.op for value in self._noises.values() if value]
        self._run_move = Runner(ops_beneath([*datapath.proposal.outputs.values(), *noise_ops]))
        self._run_weight = Runner(ops_beneath(datapath.weight_at_once.outputs.values()))

    def compare(self, kernel: GoldenKernel, readings: Sources) -> Comparison:
        """For the kernel's latest parents and noise. `readings` has the same step's leaves in floating point."""
        system, datapath = self._design.system, self._design.datapath
        parents = self.real_states([kernel.sources["state", name] for name in datapath.states])
        count = parents.shape[1]
        if update := datapath.update:  # `ValueErrors` judges how they came about.
            readings = readings | {("value", n): f.decode(kernel.sources["value", n]) for n, f in update.fields.items()}
        encoded = readings | self._as_sent(kernel)

        codes = self._run_move(kernel.sources)
        noises = {source: _real(value, codes) if value else 0.5 for source, value in self._noises.items()}
        before = state_sources(system, parents) | noises
        moved, exactly_moved = (_rows(self._move(sources | before), count) for sources in (encoded, readings))
        handed_on = {key: codes[op] for key, op in datapath.proposal.outputs.items()}
        children = self.real_states(_rows([handed_on["state", name] for name in datapath.states], count))
        move = Stage(children, moved[:-1], exactly_moved[:-1], encoded | before, dict(kernel.sources))
        if not kernel.observed:
            return Comparison(parents, move, None, readings)

        after, inputs = state_sources(system, children), kernel.sources | handed_on
        code = self._run_weight(inputs)[datapath.weight_at_once.outputs["log_weight"]]
        octaves = code * LOG_WEIGHT.lsb + kernel.shared_offset * LOG_OFFSET.lsb
        fixed = np.where(code == datapath.no_weight, -np.inf, octaves * NATS_PER_OCTAVE)
        own, shared, _ = self._weigh(encoded | after)
        exact_own, exact_shared, is_far = self._weigh(readings | after)
        with np.errstate(invalid="ignore"):
            totals = fixed, own + shared + moved[-1], exact_own + exact_shared + exactly_moved[-1]
        fixed, as_encoded, exact = np.fmax(_rows(totals, count), -np.inf)
        # Unless it is levelled, a log-weight ends where the misfits together cost as much as a lost reading.
        misfits = np.zeros(count) if datapath.is_levelled else kernel.shared_offset * _OFFSET_NATS - exact
        near = (is_far == 0) & np.isfinite(exact) & (misfits < _CLEARLY_NEAR)
        weighing = Weighing(
            fixed, as_encoded, exact, encoded | after, inputs, near, exactly_moved[-1], float(misfits.min())
        )
        return Comparison(parents, move, weighing, readings)

    def log_likelihoods_at(self, states: Floats, comparison: Comparison) -> Floats:
        """In float, for other children of the same step. The proposal's ratio is left out."""
        own, shared, _ = self._weigh(comparison.readings | state_sources(self._design.system, states))
        return np.asarray(np.fmax(own + np.zeros(states.shape[1]), -np.inf) + shared)

    def derived(self, move: Stage) -> Stage:
        """The derived outputs of the fixed-point children, saturated as they are stored."""
        system, formats = self._design.system, self._design.datapath.derived.values()
        count, sources = move.fixed.shape[1], state_sources(system, move.fixed)
        stored = self._design.datapath.states.items()
        codes = {("state", n): np.rint((sources["state", n] - f.offset) / f.lsb).astype(np.int64) for n, f in stored}
        outputs: Any = derived_values(self._design, np.array(list(codes.values()))) if formats else []
        fixed = _rows([each.decode(row) for each, row in zip(formats, outputs, strict=True)], count)
        exact = _rows(Evaluator(system.derived.values())(sources), count)
        for row, each in zip(exact, formats, strict=True):
            np.clip(row, each.decode(each.lowest), each.decode(each.highest), out=row)
        return Stage(fixed, exact, exact, sources, codes)

    def real_states(self, codes: Any) -> Floats:
        """States [state, particle] in the model's units, from their stored codes."""
        formats = self._design.datapath.states.values()
        return np.array([each.offset + each.lsb * np.ravel(row) for each, row in zip(formats, codes, strict=True)])

    def parts(self, root: Node, stage: Stage) -> dict[Node, Any]:
        """What the fixed-point model made of each expression beneath `root` that it computes."""
        if root not in self._runners:
            nodes = [node for node in walk([root]) if node in self._probes]
            self._runners[root] = nodes, Runner(ops_beneath([self._probes[node].op for node in nodes]))
        nodes, run = self._runners[root]
        codes = run(stage.codes)
        return {node: _real(self._probes[node], codes) for node in nodes}

    def bound(self, result: str) -> float:
        """The compiler's own, on the error of a state, a derived output or "log_likelihood", which is in nats."""
        results = self._design.datapath.results
        if result == "log_likelihood":
            return (results[result].error + results["log_offset"].error) * NATS_PER_OCTAVE
        return results[result].error

    def as_compiled(self, root: Node) -> Node:
        """An equation of the model, or `log_likelihood`, as the compiler simplified it."""
        return self._simpler[root]

    @cached_property
    def _simpler(self) -> dict[Node, Node]:
        def roots(system: System) -> list[Node]:
            log_likelihood = algebra.linear((1, part) for part in log_likelihood_parts(system))
            return [*system.proposal.values(), *system.derived.values(), system.log_ratio, log_likelihood]

        return dict(zip(roots(self._design.system), roots(simplified(self._design.system)), strict=True))

    def meant_error(self, node: Node, values: Any) -> Any:
        """What the compiler allowed one operation, at these values of it. Unlike a bound, this is a judgement."""
        need, value = self._needs[node], self._probes[node]
        return need.allowed(values) + need.resolution + abs(value.scale) * bool(value.error)

    def meant_reach(self, node: Node) -> float:
        """The magnitude up to which that holds."""
        return self._needs[node].likely if node in self._needs else math.inf

    def slack(self, node: Node) -> float:
        """How far from float the fixed-point model's value of an expression may be."""
        if value := self._probes.get(node):
            return value.error and value.error + abs(value.scale)
        return sum(abs(factor) * self.slack(term) for factor, term in algebra.terms_of(node)[0] if term != node)

    def _as_sent(self, kernel: GoldenKernel) -> Sources:
        return {
            source: number_format.decode(min(max(kernel.sources[source], low), high))
            for source, (number_format, (low, high)) in self._ports.items()
        }

    @cached_property
    def _ports(self) -> dict[Source, tuple[Format, tuple[int, int]]]:
        """The format of each reading and tunable parameter, and the codes to which the core holds it."""
        design, system = self._design, self._design.system
        groups = [
            ("reading", (*system.inputs, *system.observations), design.readings.formats),
            ("tunable", system.tunables, design.datapath.tunables),
        ]
        return {
            (kind, variable.name): (formats[variable.name], code_range(variable, formats[variable.name]))
            for kind, variables, formats in groups
            for variable in variables
        }


def _real(value: Fixed, codes: Mapping[Op, Any]) -> Any:
    return value.scale * codes[value.op] + value.offset


def _rows(values: Any, count: int) -> Floats:
    rows = np.empty((len(values), count))
    for row, value in zip(rows, values, strict=True):
        row[:] = value
    return rows
