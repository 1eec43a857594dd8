"""The compiled model: scheduled integer programs, and their timing."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from pfgen.compiler.analysis.pilot import loop_length
from pfgen.compiler.analysis.plausible_readings import Observed
from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.analysis.scales import Scales, scales_of
from pfgen.compiler.body import Run
from pfgen.compiler.filter_values import Update, compile_update
from pfgen.compiler.ir import Op, any_of
from pfgen.compiler.lowering.arithmetic import Arithmetic
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.leaves import Leaves
from pfgen.compiler.lowering.lower import Lowerer
from pfgen.compiler.lowering.states import move_tolerance, next_state, start_tolerance
from pfgen.compiler.lowering.weighing import LOG_RATIO, Weighing
from pfgen.compiler.number_formats import Formats, choose_formats, reading_formats
from pfgen.compiler.op_payloads import Stored
from pfgen.compiler.schedule import SLOTS_A_GROUP, Program, ops_beneath, schedule
from pfgen.compiler.unroll import unroll
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.formats.log_weights import levelling_clocks
from pfgen.graph.node import NOISES, Node
from pfgen.graph.precision import Tolerance
from pfgen.graph.traced_model import System
from pfgen.limits import MAX_EXPRESSION_DEPTH

LANES_PER_RELAY = 4
"""Shared values pass through a register on their way to each further group of this many lanes."""
START_INTERVAL = 2


class Probe(NamedTuple):
    """A node beside what the hardware makes of it."""

    node: Node
    value: Fixed
    need: Need


@dataclass(frozen=True)
class Datapath:
    states: Mapping[str, Format]
    """As the particles store them. Each is at least as fine as its field: see `Format.conversion_to`."""
    state_fields: Mapping[str, Format]
    """As the ports carry them."""
    tunables: Mapping[str, Format]
    derived: Mapping[str, Format]
    """As `derivation` makes them."""
    derived_fields: Mapping[str, Format]
    log_offset: Format
    """Of the part of a step's log-likelihood that all particles share."""
    spreads: Mapping[str, float]
    """The posterior sd that each state is expected to have. Infinite if the model does not say."""
    start: Program
    """Noise to starting states. Every program's states are the outputs ("state", name)."""
    proposal: Program
    """A parent and noise to its child, with the output "saturated"."""
    weight: Program
    """A child to its "log_weight". It runs `loop_length` clocks a particle."""
    weight_at_once: Program
    """The same with each sum as one term of an index, which golden computes for all indexes at once."""
    arrivals: Mapping[Run, Program]
    """For each run of a long array, an element to the values that the weight program reads of it, by their numbers."""
    derivation: Program
    shared: Program
    """A step's readings to what all lanes read, and the "log_offset"."""
    update: Update | None
    """A step's estimate to the filter values, if the model has any."""
    loop_length: int
    """The rounds in which the weight program takes the terms of its longest sum."""
    slots: int
    """The terms that it takes of that sum in each round."""
    is_levelled: bool
    """Whether the weight program's result is too wide for a log-weight, and so passes through the leveller."""
    no_weight: int
    """The weight program's result for a particle that is ruled out, or too far off to tell."""
    results: Mapping[str, Fixed]
    """With their error bounds: each state's next value, each derived output, and in octaves the two parts of a
    log-likelihood, "log_likelihood" and "log_offset"."""
    probes: tuple[Probe, ...]
    lanes: int = 1
    particles: int = 0
    copies: int = 1
    """Proposal and weight pairs in each lane."""

    def placed(self, particles: int, lanes: int, copies: Callable[[int], int]) -> "Datapath":
        return replace(self, particles=particles, lanes=lanes, copies=copies(self.loop_length))

    @property
    def interval(self) -> int:
        """The least clocks between parents."""
        return math.ceil(self.loop_length / self.copies)

    @property
    def hold_clocks(self) -> int:
        """How long a child waits between the proposal and the last term of its weight."""
        return self.loop_length if self.loop_length > 1 else 0

    @property
    def latency(self) -> int:
        """Clocks from a parent to its weighted child."""
        return self.unlevelled_latency + (levelling_clocks(self.lanes) if self.is_levelled else 0)

    @property
    def unlevelled_latency(self) -> int:
        return self.proposal.latency + self.hold_clocks + self.weight.latency + (self.copies > 1)

    @property
    def derived_latency(self) -> int:
        return self.derivation.latency

    @property
    def relays(self) -> int:
        return (self.lanes - 1) // LANES_PER_RELAY

    @property
    def weight_start(self) -> int:
        """From a parent to the weight program's first stage."""
        return self.proposal.latency + (self.loop_length > 1)

    @property
    def arrival_lead(self) -> int:
        """The least clocks from a step's start to its first parent, for its last element to be stored in time."""
        reads = [(op.payload(Stored), slot.stage) for op, slot in self.weight.slots.items() if op.kind == "stored"]
        waits = (self.arrivals[read.run].latency + read.slot // SLOTS_A_GROUP - stage for read, stage in reads)
        return max([self.weight_start, *waits]) - self.weight_start

    @cached_property
    def lead(self) -> int:
        """The least clocks from a step's start to its first parent, for shared values to be ready in time."""
        ready = {op: slot.registered for op, slot in self.shared.slots.items()}
        waits = [ready[op] + self.relays - stage for op, stage in self.proposal.outside.items()]
        waits += [ready[op] + self.relays - stage - self.weight_start for op, stage in self.weight.outside.items()]
        at_the_end = [self.shared.outputs["log_offset"], *(self.update.program.outside if self.update else ())]
        return max(self.arrival_lead, *waits, *(ready[op] - self.unlevelled_latency for op in at_the_end))

    @property
    def start_tunables(self) -> set[str]:
        """The tunable parameters that no step reads."""
        programs = [self.proposal, self.weight, *([self.update.program] if self.update else [])]
        by_step = ops_beneath([self.shared.outputs["log_offset"], *(op for each in programs for op in each.outside)])
        return set(self.tunables) - {op.source[1] for op in by_step if op.kind == "input" and op.source[0] == "tunable"}

    @property
    def start_wait(self) -> int:
        """Clocks from reset to the first draw of a starting particle."""
        return 2 + (self.shared.latency if self.start.outside else 0)

    @property
    def start_clocks(self) -> int:
        """Clocks from reset until the last starting particle has been given out."""
        return self.start_wait + START_INTERVAL * self.particles + self.start.latency


@contextmanager
def _room_to_recurse() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + 12 * MAX_EXPRESSION_DEPTH)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


@lru_cache(maxsize=16)
@_room_to_recurse()
def compile_datapath(written: System, bits: int, stored_bits: int | None = None, terms: int = 1) -> Datapath:
    """`bits` is the width of a state's field. Without `stored_bits`, the compiler chooses each stored width.

    `terms` changes when things are computed, and never what.
    """
    _refuse_tables_in_update(written)
    scales, formats = scales_of(written), choose_formats(written, bits, stored_bits)
    system, states = scales.system, formats.stored
    groups = {
        "state": states,
        "tunable": formats.tunables,
        "value": formats.values,
        "reading": reading_formats(written, bits),
    }
    by_source = {(kind, name): each for kind, group in groups.items() for name, each in group.items()}
    leaves, weighing = Leaves(system, by_source), Weighing(scales)

    def roots(observed: Observed) -> list[tuple[Node, Tolerance]]:
        return [*_moves(scales, formats, observed), *_derivations(scales, formats, observed), *weighing.roots(observed)]

    lowerer = Lowerer(leaves, scales, roots, Arithmetic(), weighing.asides)
    moved, saturations = {}, [leaves.circuit.constant(0)]
    for state in system.states:
        moved[state.name], conditions = next_state(lowerer, system.proposal[state.name], state, states[state.name])
        saturations += conditions
    ratio = weighing.log_ratio(lowerer)
    log_weight, no_weight, shared_offset, offset_format = weighing.lower(lowerer, ratio)
    derived = {name: _derived(lowerer, system.derived[name], each) for name, each in formats.derived.items()}

    children = {("state", name): value.op for name, value in moved.items()}
    weighed: dict[Any, Op] = {source: leaves.variable(source).op for source in children}
    weighed["log_weight"] = log_weight.op
    drawn = _start(scales, states, leaves)
    update = compile_update(scales, leaves, formats, offset_format) if system.values else None
    rounds = math.ceil(loop_length(system.filter_roots) / terms)
    unrolled = unroll(weighed, rounds)
    place = partial(schedule, spread_out=unrolled.slots > SLOTS_A_GROUP)
    proposal = place({**children, "saturated": any_of(saturations), LOG_RATIO: ratio.op})
    start, weight = place(drawn), place(unrolled.outputs)
    programs = [start, proposal, weight, *([update.program] if update else [])]
    read_by_lanes = {op: op for program in programs for op in program.outside}
    return Datapath(
        states=states,
        state_fields=formats.state_fields,
        tunables=formats.tunables,
        derived=formats.derived,
        derived_fields=formats.derived,
        log_offset=offset_format,
        spreads={name: scale.spread for name, scale in scales.states.items()},
        start=start,
        proposal=proposal,
        weight=weight,
        weight_at_once=schedule(weighed),
        arrivals={run: place(dict(enumerate(values))) for run, values in unrolled.stored.items()},
        derivation=place({name: value.op for name, value in derived.items()}),
        shared=place({**read_by_lanes, "log_offset": shared_offset.op}, shared=True),
        update=update,
        loop_length=rounds,
        slots=unrolled.slots,
        is_levelled=weighing.is_levelled,
        no_weight=no_weight,
        results={**moved, **derived, "log_likelihood": log_weight, "log_offset": shared_offset},
        probes=tuple(_probes(lowerer, proposal)),
    )


def _refuse_tables_in_update(system: System) -> None:
    for name, node in system.update.items():
        if node.depends_on("table"):
            raise PfgenError(
                f"{node.place}: {name} reads a loadable table, which only start, move, propose and observe can. "
                "Give it a table without `loadable`, or keep what it reads in a state."
            )


def _probes(lowerer: Lowerer, proposal: Program) -> Iterator[Probe]:
    """Leaves out what holds a draw that makes no difference, and so is never drawn."""
    drawn = {op.source[1] for op in proposal.noises}
    for node, value in lowerer.values.items():
        if all(number in drawn for kind, number in node.uses if kind in NOISES):
            yield Probe(node, value, lowerer.needs[node])


def _moves(scales: Scales, formats: Formats, observed: Observed) -> Iterator[tuple[Node, Tolerance]]:
    equations = [scales.system.proposal[name] for name in formats.stored]
    noises = scales.noise_of(equations, observed.points)
    for state, node, noise in zip(scales.system.states, equations, noises, strict=True):
        stored = formats.stored[state.name]
        exact_choice = Tolerance(stored.lsb / 32, stored.lsb / 32)
        yield node, exact_choice if state.discrete else move_tolerance(scales.states[state.name], noise, stored)


def _derivations(scales: Scales, formats: Formats, observed: Observed) -> Iterator[tuple[Node, Tolerance]]:
    for name, node in scales.system.derived.items():
        lsb, spreads = formats.derived[name].lsb, scales.spread_of(node, observed.points)
        yield node, Tolerance(lsb / 4, np.fmax(spreads / 128, lsb / 2))


def _derived(lowerer: Lowerer, node: Node, field: Format) -> Fixed:
    code = lowerer.code(node, field.lsb, field.offset)
    return replace(code, op=code.op.clip(field.lowest, field.highest))


def _start(scales: Scales, stored: Mapping[str, Format], leaves: Leaves) -> dict[tuple[str, str], Op]:
    system = scales.system
    equations = [system.start[name] for name in stored]

    def roots(observed: Observed) -> list[tuple[Node, Tolerance]]:
        noises = scales.noise_of(equations, observed.points)
        return list(zip(equations, map(start_tolerance, noises, stored.values()), strict=True))

    lowerer = Lowerer(leaves, scales, roots, Arithmetic(spare_multipliers=True))
    drawn = {s.name: next_state(lowerer, system.start[s.name], s, stored[s.name])[0] for s in system.states}
    return {("state", name): value.op for name, value in drawn.items()}
