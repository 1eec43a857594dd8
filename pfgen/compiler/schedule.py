"""Places each operation in the earliest pipeline stage that still meets 100 MHz on an ECP5 of speed grade 6."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any, NamedTuple

from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Contents, Limit
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS, MULTIPLIER_CLOCKS

LARGEST_LUT_TABLE = 64
"""Tables with more rows go in block RAM."""
GAUSSIAN_CLOCKS = MEMORY_READ_CLOCKS + 1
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


COSTS: Mapping[str, Cost | Callable[[Op], Cost]] = {
    **dict.fromkeys(("constant", "input", "left", "right", "wrap", "join"), Cost(0)),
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


def schedule(outputs: Mapping[Any, Op], *, shared: bool = False) -> Program:
    """A program for each particle, or with `shared` the one whose results they all read."""

    def is_outside(op: Op) -> bool:
        return op.shared and not shared and op.kind != "constant"

    slots: dict[Op, Slot] = {}
    outside: dict[Op, int] = {}
    for op in filterfalse(is_outside, ops_beneath(outputs.values(), is_outside)):
        cost = cost_of(op)
        stage, delay = max(((slots[arg].ready, slots[arg].delay) for arg in op.args if arg in slots), default=(0, 0.0))
        if delay + cost.delay > 1:
            stage, delay = stage + 1, 0.0
        slots[op] = Slot(stage, stage + cost.registers, cost.tail if cost.registers else delay + cost.delay)
        outside |= {arg: min(stage, outside.get(arg, stage)) for arg in op.args if is_outside(arg)}
    latency = max([1, *(slots[op].registered for op in outputs.values() if op in slots)])
    outside |= {op: outside.get(op, latency) for op in outputs.values() if is_outside(op)}
    return Program(outputs, slots, outside, latency)
