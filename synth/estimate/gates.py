"""A network of single bits, with constants folded and each gate made only once (structural hashing)."""

import enum
from collections.abc import Iterable

Bit = int
"""Twice the number of a node, plus one for its inverse."""
LOW, HIGH = 0, 1


class Kind(enum.IntEnum):
    AND = enum.auto()
    XOR = enum.auto()
    MUX = enum.auto()
    """From a select, and what it gives for 1 and for 0."""
    SUM = enum.auto()
    """One place of a carry chain, as are the next two: from a bit of each operand, and the place below."""
    DIFFERENCE = enum.auto()
    COMPARISON = enum.auto()
    REGISTER = enum.auto()
    """From its data, its enable and its synchronous reset."""
    BLOCK = enum.auto()
    """A memory, a multiplier, or whatever else is not made of these nodes. From all of its inputs."""
    SOURCE = enum.auto()
    """A constant, an input of the top level, or an output of a block."""


class Gates:
    """`kinds`, `inputs` and `owners` are by node. A gate's inputs have lower numbers than it has."""

    def __init__(self) -> None:
        self.kinds = [Kind.SOURCE]
        self.inputs: list[tuple[Bit, ...]] = [()]
        self.owners = [0]
        self.owner = 0
        """The instance that new nodes belong to."""
        self._made: dict[tuple[int, ...], Bit] = {}

    def new(self, kind: Kind, inputs: tuple[Bit, ...] = ()) -> Bit:
        self.kinds.append(kind)
        self.inputs.append(inputs)
        self.owners.append(self.owner)
        return 2 * len(self.kinds) - 2

    def shared(self, kind: Kind, inputs: tuple[Bit, ...], variant: int = 0) -> Bit:
        key = (kind, variant, *inputs)
        bit = self._made.get(key)
        if bit is None:
            bit = self._made[key] = self.new(kind, inputs)
        return bit

    def both(self, a: Bit, b: Bit) -> Bit:
        if a > b:
            a, b = b, a
        if a in (HIGH, b):
            return b
        return LOW if a in (LOW, b ^ 1) else self.shared(Kind.AND, (a, b))

    def either(self, a: Bit, b: Bit) -> Bit:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: Bit, b: Bit) -> Bit:
        if a > b:
            a, b = b, a
        if a <= HIGH or a >> 1 == b >> 1:
            return a ^ b
        return self.shared(Kind.XOR, (a & ~1, b & ~1)) ^ ((a ^ b) & 1)

    def choose(self, select: Bit, if_one: Bit, if_zero: Bit) -> Bit:
        if select & 1:
            select, if_one, if_zero = select ^ 1, if_zero, if_one
        if select == LOW or if_one == if_zero:
            return if_zero
        if if_one <= HIGH and if_zero <= HIGH:
            return select ^ if_zero
        return self.shared(Kind.MUX, (select, if_one, if_zero))

    def every(self, bits: Iterable[Bit]) -> Bit:
        result = HIGH
        for bit in dict.fromkeys(bits):
            result = self.both(result, bit)
        return result

    def some(self, bits: Iterable[Bit]) -> Bit:
        return self.every(bit ^ 1 for bit in bits) ^ 1

    def readers(self, outputs: Iterable[Bit]) -> list[int]:
        """By node, how many nodes read it on a way to the outputs. Nothing is built for a node with none."""
        counts, inputs, pending = [0] * len(self.kinds), self.inputs, list(outputs)
        while pending:
            node = pending.pop() >> 1
            counts[node] += 1
            if counts[node] == 1:
                pending += inputs[node]
        return counts
