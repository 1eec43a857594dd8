"""Places operations in pipeline stages, so that each stage meets 100 MHz on an ECP5 of speed grade 6."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any, NamedTuple

from pfgen.compiler.ir import Op
from pfgen.formats.hard_blocks import MULTIPLIER_CLOCKS

LARGEST_LUT_TABLE = 64
"""Tables with more rows go in block RAM."""
BLOCK_RAM_CLOCKS = 2
GAUSSIAN_CLOCKS = 3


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


_COSTS = {
    **dict.fromkeys(("constant", "input", "left", "right", "wrap", "join"), Cost(0)),
    "invert": Cost(0.02),
    "either": Cost(0.12),
    "select": Cost(0.3),
    "multiply": Cost(0.6, MULTIPLIER_CLOCKS, 0.38),  # Both shares are for the wires to a distant DSP block.
    "abs": Cost(0.85),
    "add_or_subtract": Cost(0.85),
    "bit_length": Cost(0.85),
    "mantissa": Cost(0.85),
    "item": Cost(0.85),
    "gaussian": Cost(1, GAUSSIAN_CLOCKS),
    "pixel": Cost(1, BLOCK_RAM_CLOCKS),
    "accumulate": Cost(0.85, 1),
    "tally": Cost(1, 1),
    "first_count": Cost(1, 1),
}


def cost_of(op: Op) -> Cost:
    if op.kind in ("add", "subtract"):
        return Cost(0.6 if op.format.width <= 26 else 0.85)
    if op.kind in ("at_least", "below"):
        return Cost(_comparison(op.args[0], op.data[0]))
    if op.kind == "clip":
        (arg,) = op.args
        limits = [limit for limit in (op.low, op.high + 1) if arg.low < limit <= arg.high]
        return Cost(0.3 + max(_comparison(arg, limit) for limit in limits))
    if op.kind == "look_up":
        return Cost(0.6) if len(op.data[0]) <= LARGEST_LUT_TABLE else Cost(0.75, BLOCK_RAM_CLOCKS)
    return _COSTS[op.kind]


def trailing_zeros(limit: int, width: int) -> int:
    """How many low bits play no part in a comparison with this constant."""
    return min((limit & -limit).bit_length() - 1 if limit else width, width - 1)


def _comparison(arg: Op, limit: int) -> float:
    width = arg.format.width - trailing_zeros(limit, arg.format.width)
    return 0.02 if width == 1 else 0.25 if width <= 4 else 0.55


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
        return [op for op in self.inputs if op.data[0][0] == "noise"]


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
