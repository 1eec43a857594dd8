"""Places each operation in the earliest pipeline stage that still meets 100 MHz on an ECP5 of speed grade 6."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any, NamedTuple

from pfgen.compiler import cell_banks
from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Contents, Limit, Stored
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS, MULTIPLIER_CLOCKS
from pfgen.graph.payloads import Cell

LARGEST_LUT_TABLE = 64
"""Tables with more rows go in block RAM."""
GAUSSIAN_CLOCKS = MEMORY_READ_CLOCKS + 1
SLOTS_A_GROUP = 4
"""A sum's slots lie all over a device. So a register serves only this many, and passes its value on to the next."""
_SPREAD_OUT = 0.7
"""The share of a clock that a chain of operations may take in such a core, whose wires are long."""
_NEXT_TO_NOTHING = 0.05
_MOST_TERMS_IN_LUTS = 16
_FEW_BITS = 0.25
"""The share of a clock that a comparison takes if it fits one LUT."""


class Cost(NamedTuple):
    delay: float
    """The share of a clock that the operation takes before its first register."""
    registers: int = 0
    tail: float = 0.0
    """The share that it takes after its last register."""


class Slot(NamedTuple):
    stage: int
    """The clock in which the operation reads its arguments."""
    ready: int
    """The clock in which its result can first be read."""
    delay: float
    """How far into that clock. Zero means that it comes from a register."""

    @property
    def registered(self) -> int:
        return self.ready + (self.delay > 0)


def _adder(op: Op) -> Cost:
    return Cost(0.6 if op.format.width <= 26 else 0.85)


def _comparator(op: Op) -> Cost:
    return Cost(_comparison(op.args[0], op.payload(Limit).value))


def _clipper(op: Op) -> Cost:
    (arg,) = op.args
    limits = [limit for limit in (op.low, op.high + 1) if arg.low < limit <= arg.high]
    comparison = max(_comparison(arg, limit) for limit in limits)
    return Cost(0.39 if comparison <= _FEW_BITS else 0.3 + comparison)  # A few top bits merge into the multiplexer.


def _selector(op: Op) -> Cost:
    """A shared condition that zeroes a clipped value takes a spare input of the clip's LUT."""
    condition, chosen, otherwise = op.args
    return Cost(0.005 if condition.shared and chosen.kind == "clip" and otherwise.kind == "constant" else 0.3)


def _memory(op: Op) -> Cost:
    return Cost(0.6) if len(op.payload(Contents).entries) <= LARGEST_LUT_TABLE else Cost(0.75, MEMORY_READ_CLOCKS)


def _cells(op: Op) -> Cost:
    table = op.payload(Cell).table
    return Cost(0.6, cell_banks.read_clocks(table.codes.size, table.bits))


def _stored(op: Op) -> Cost:
    return Cost(0.6, 1 if op.payload(Stored).terms <= _MOST_TERMS_IN_LUTS else MEMORY_READ_CLOCKS)


COSTS: Mapping[str, Cost | Callable[[Op], Cost]] = {
    **dict.fromkeys(("constant", "input", "left", "right", "wrap", "join", "copy"), Cost(0)),
    "invert": Cost(0.02),
    "either": Cost(0.12),
    "select": _selector,
    "times_digit": Cost(0.3),
    "add": _adder,
    "subtract": _adder,
    "at_least": _comparator,
    "below": _comparator,
    "clip": _clipper,
    "look_up": _memory,
    "cell": _cells,
    "stored": _stored,
    "multiply": Cost(0.6, MULTIPLIER_CLOCKS, 0.38),  # Both shares are for the wires to a distant DSP block.
    **dict.fromkeys(("abs", "add_or_subtract", "bit_length", "mantissa", "item"), Cost(0.85)),
    "gaussian": Cost(1, GAUSSIAN_CLOCKS),
    "pixel": Cost(1, MEMORY_READ_CLOCKS),
    "accumulate": Cost(0.85, 1),
    "tally": Cost(1, 1),
    "first_count": Cost(1, 1),
}


def cost_of(op: Op) -> Cost:
    cost = COSTS[op.kind]
    return cost if isinstance(cost, Cost) else cost(op)


def _spread_out_cost(op: Op) -> Cost:
    """There, one bit cannot both reach a whole adder and wait for its carry in a clock."""
    return Cost(0.3, 1, 0.6) if op.kind == "add_or_subtract" and op.shared else cost_of(op)


def trailing_zeros(limit: int, width: int) -> int:
    """How many low bits play no part in a comparison with this constant."""
    return min((limit & -limit).bit_length() - 1 if limit else width, width - 1)


def _comparison(arg: Op, limit: int) -> float:
    width = arg.format.width - trailing_zeros(limit, arg.format.width)
    return 0.02 if width == 1 else _FEW_BITS if width <= 4 else 0.55


@dataclass(frozen=True)
class Program:
    """Operations in order, each with its slot. `outside` are the shared values that another program makes."""

    outputs: Mapping[Any, Op]
    slots: Mapping[Op, Slot]
    outside: Mapping[Op, int]
    """For each, the first stage that reads it."""
    latency: int

    @property
    def inputs(self) -> list[Op]:
        return [op for op in self.slots if op.kind == "input"]

    @property
    def noises(self) -> list[Op]:
        return [op for op in self.inputs if op.source[0] == "noise"]


def ops_beneath(roots: Iterable[Op], stop: Callable[[Op], bool] = lambda op: False) -> list[Op]:
    """The roots and all that they need, each after its arguments. It does not look beneath a `stop`."""
    found, pending = set(), list(roots)
    while pending:
        if (op := pending.pop()) not in found:
            found.add(op)
            pending += () if stop(op) else op.args
    return sorted(found, key=lambda op: op.number)


def schedule(outputs: Mapping[Any, Op], *, shared: bool = False, spread_out: bool = False) -> Program:
    """A program for each particle, or with `shared` the one whose results they all read.

    A core is `spread_out` if a sum in it has more than one group of slots. That sum ends far from whatever reads it, so
    its program takes a clock more, for the way.
    """

    def is_outside(op: Op) -> bool:
        return op.shared and not shared and op.kind != "constant"

    ops = list(filterfalse(is_outside, ops_beneath(outputs.values(), is_outside)))
    slots = _earliest(ops, spread_out)
    latency = max([1, *(slots[op].registered for op in outputs.values() if op in slots)])
    latency += spread_out and any(op.by_term and op.by_particle for op in ops)
    _postpone_common_terms(slots)
    outside: dict[Op, int] = {}
    for op, slot in slots.items():
        outside |= {arg: min(slot.stage, outside.get(arg, slot.stage)) for arg in op.args if is_outside(arg)}
    outside |= {op: outside.get(op, latency) for op in outputs.values() if is_outside(op)}
    return Program(outputs, slots, outside, latency)


def _crowded(ops: Iterable[Op]) -> set[Op]:
    """A particle's values that more operations read than a group has slots."""
    readers = Counter(arg for op in ops for arg in op.args if arg.by_particle and not arg.by_term)
    return {op for op, count in readers.items() if count > SLOTS_A_GROUP}


def _earliest(ops: list[Op], spread_out: bool) -> dict[Op, Slot]:
    """What is crowded is read from registers, by a group's worth of operations in each stage."""
    budget, crowded, price = (_SPREAD_OUT, _crowded(ops), _spread_out_cost) if spread_out else (1.0, set(), cost_of)
    slots: dict[Op, Slot] = {}
    readers = Counter[tuple[Op, int]]()
    for op in ops:
        cost, wanted = price(op), crowded.intersection(op.args)
        times = [(slots[arg].ready, slots[arg].delay) for arg in op.args if arg in slots]
        stage, delay = max([(0, 0.0), *times, *((slots[arg].registered, 0.0) for arg in wanted)])
        if delay + cost.delay > (budget if min(delay, cost.delay) > _NEXT_TO_NOTHING else 1):
            stage, delay = stage + 1, 0.0
        while any(readers[arg, stage] >= SLOTS_A_GROUP for arg in wanted):
            stage, delay = stage + 1, 0.0
        readers.update((arg, stage) for arg in wanted)
        slots[op] = Slot(stage, stage + cost.registers, cost.tail if cost.registers else delay + cost.delay)
    return slots


def _postpone_common_terms(slots: dict[Op, Slot]) -> None:
    """Moves what follows from a term's index alone to just before its use. Then only the index waits in registers."""
    room: defaultdict[Op, list[int]] = defaultdict(list)
    for op in reversed(slots):
        slot = slots[op]
        is_common = op.by_term and not op.by_particle and op.kind != "input"
        wait = min(room[op], default=0) if is_common else 0
        for arg in filter(slots.__contains__, op.args):
            is_chained = slots[arg].ready == slot.stage
            room[arg].append(slot.stage + wait - (slots[arg].ready if is_chained else slots[arg].registered))
        slots[op] = Slot(slot.stage + wait, slot.ready + wait, slot.delay)
