"""The compiled model: scheduled integer programs, and their timing."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from pfgen.compiler.analysis.one_variable import Smooth
from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.lowering.arithmetic import Arithmetic
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.leaves import Leaves
from pfgen.compiler.lowering.lower import Lowering
from pfgen.compiler.lowering.states import check_noise, next_state, state_need
from pfgen.compiler.lowering.weighing import LOG_RATIO, Weighing
from pfgen.compiler.schedule import Program, schedule
from pfgen.formats.fixed_point import Format
from pfgen.formats.hard_blocks import MULTIPLIER_BITS
from pfgen.graph.node import Node, walk
from pfgen.graph.port_formats import LEAST_READING_BITS, format_of
from pfgen.graph.traced_model import System, Variable
from pfgen.limits import MAX_EXPRESSION_DEPTH

LANES_PER_RELAY = 4
"""Shared values pass through a register on their way to each further group of this many lanes."""
START_INTERVAL = 2
_WIDEST_OPERAND = 28
"""Keeps every product, and every word of a table, within golden's 64-bit integers."""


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
    start: Program
    """Noise to starting states. Every program's states are the outputs ("state", name)."""
    proposal: Program
    """A parent and noise to its child, with the output "saturated"."""
    weight: Program
    """A child to its "log_weight". It runs `loop_length` clocks a particle."""
    derivation: Program
    shared: Program
    """A step's readings to what all lanes read, and the "log_offset"."""
    loop_length: int
    results: Mapping[str, Fixed]
    """Each state's next value, and the "log_likelihood" in octaves, with their error bounds."""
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
        return self.proposal.latency + self.hold_clocks + self.weight.latency + (self.copies > 1)

    @property
    def derived_latency(self) -> int:
        return self.derivation.latency

    @property
    def relays(self) -> int:
        return (self.lanes - 1) // LANES_PER_RELAY

    @cached_property
    def lead(self) -> int:
        """The least clocks from a step's start to its first parent, for shared values to be ready in time."""
        ready = {op: slot.registered for op, slot in self.shared.slots.items()}
        weight_start = self.proposal.latency + (self.loop_length > 1)
        waits = [ready[op] + self.relays - stage for op, stage in self.proposal.outside.items()]
        waits += [ready[op] + self.relays - stage - weight_start for op, stage in self.weight.outside.items()]
        return max(0, *waits, ready[self.shared.outputs["log_offset"]] - self.latency)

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
def compile_datapath(system: System, bits: int) -> Datapath:
    states = {state.name: format_of(state, bits) for state in system.states}
    reading_bits = max(bits, LEAST_READING_BITS)
    tunables = {tunable.name: format_of(tunable, reading_bits) for tunable in system.tunables}
    formats = {("reading", v.name): format_of(v, reading_bits) for v in (*system.inputs, *system.observations)}
    formats |= {
        (kind, name): f for kind, group in (("state", states), ("tunable", tunables)) for name, f in group.items()
    }
    loop_length = max([1, *(node.data[0] for node in walk(system.filter_roots) if node.op == "total")])
    leaves = Leaves(system, formats, loop_length)
    arithmetic = Arithmetic(min(max(MULTIPLIER_BITS, *(state.width for state in states.values())), _WIDEST_OPERAND))

    weighing = Weighing(system)
    derived = _derived_formats(system, bits)
    roots = [(node, state_need(node, states[name], 1 / 64)) for name, node in system.proposal.items()]
    roots += [(node, Need(derived[name].lsb / 4, derived[name].lsb * 4)) for name, node in system.derived.items()]
    lowering = Lowering(leaves, _strictest([*roots, *weighing.roots.items()]), arithmetic)
    check_noise(system, states, lowering.ranges)

    moved, saturated = {}, leaves.circuit.constant(0)
    for state in system.states:
        moved[state.name], conditions = next_state(lowering, system.proposal[state.name], state, states[state.name])
        for condition in conditions:
            saturated = condition.either(saturated)
    ratio = weighing.log_ratio(lowering)
    log_weight, log_offset = weighing.lower(lowering, ratio)

    proposal = schedule({**{("state", n): v.op for n, v in moved.items()}, "saturated": saturated, LOG_RATIO: ratio.op})
    weight = schedule({**{("state", n): leaves.variable("state", n).op for n in states}, "log_weight": log_weight.op})
    start = _start(system, states, leaves, arithmetic)
    derivation = schedule(
        {name: lowering.code(system.derived[name], f.lsb).op.clip(f.lowest, f.highest) for name, f in derived.items()}
    )
    read_by_lanes = {op: op for program in (start, proposal, weight) for op in program.outside}
    return Datapath(
        states=states,
        state_fields=states,
        tunables=tunables,
        derived=derived,
        derived_fields=derived,
        start=start,
        proposal=proposal,
        weight=weight,
        derivation=derivation,
        shared=schedule({**read_by_lanes, "log_offset": log_offset}, shared=True),
        loop_length=loop_length,
        results={**moved, "log_likelihood": log_weight},
        probes=tuple(Probe(node, value, lowering.needs[node]) for node, value in lowering.values.items()),
    )


def _strictest(roots: list[tuple[Node, Need]]) -> dict[Node, Need]:
    needs: dict[Node, Need] = {}
    for node, need in roots:
        needs[node] = needs.get(node, need) & need
    return needs


def _start(system: System, formats: Mapping[str, Format], leaves: Leaves, arithmetic: Arithmetic) -> Program:
    roots = _strictest([(node, state_need(node, formats[name], 1 / 512)) for name, node in system.start.items()])
    lowering = Lowering(leaves, roots, replace(arithmetic, spare_multipliers=True))
    return schedule(
        {("state", s.name): next_state(lowering, system.start[s.name], s, formats[s.name])[0].op for s in system.states}
    )


def _derived_formats(system: System, bits: int) -> dict[str, Format]:
    nodes = walk(system.derived.values())
    ranges = Ranges(nodes, Smooth(nodes))
    reaches = {name: ranges.largest(node) * 1.001 or 1.0 for name, node in system.derived.items()}
    return {name: format_of(Variable(name, -reach, reach), bits) for name, reach in reaches.items()}
