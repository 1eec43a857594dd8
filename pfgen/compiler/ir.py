"""Integer operations. Each knows the exact range of its result, so nothing overflows and no bit is wasted.

golden/exact/model/operators.py computes them, and hdl/model/operators.py builds them.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pfgen.compiler.op_payloads import Bits, Contents, Input, Limit
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format, signed_width
from pfgen.formats.hard_blocks import MULTIPLIER_BITS

Payload = TypeVar("Payload", bound=tuple[Any, ...])

KINDS = frozenset(
    {"constant", "input", "left", "right", "wrap", "join", "invert", "add", "subtract", "add_or_subtract", "multiply"}
    | {"abs", "clip", "at_least", "below", "either", "select", "item", "look_up", "bit_length", "mantissa"}
    | {"gaussian", "accumulate", "tally", "pixel", "first_count", "times_digit", "cell", "stored", "copy"}
)
_MOST_BITS = 62
_DEPTHS = {"multiply": 2, "look_up": 2, "gaussian": 3, "cell": 4}
_DEPTHS |= dict.fromkeys(("left", "right", "wrap", "join", "invert", "times_digit"), 0)
"""Roughly the clocks that an operation takes, where that is not one."""


class Circuit:
    """Makes operations, and makes each only once."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Op] = {}

    def make(
        self,
        kind: str,
        args: Sequence[Op],
        low: int,
        high: int,
        data: tuple[Any, ...] = (),
        *,
        varies: bool = False,
        by_term: bool = False,
    ) -> Op:
        """It `varies` from particle to particle, or `by_term`, if that is said here or if an argument does."""
        if kind not in KINDS:
            raise NotImplementedError(f"There is no integer operation {kind!r}.")
        if low == high and kind != "constant":
            return self.constant(low)
        if signed_width(low, high) > _MOST_BITS:
            raise PfgenError(
                f"This expression needs more than {_MOST_BITS} bits. Narrow the ranges of its variables, "
                "or limit its arguments with pf.clip."
            )
        key = (kind, low, high, *args, *(item.tobytes() if isinstance(item, np.ndarray) else item for item in data))
        if key not in self._made:
            varies |= any(arg.by_particle for arg in args)
            by_term |= kind != "accumulate" and any(arg.by_term for arg in args)
            depth = max((arg.depth for arg in args), default=0) + _DEPTHS.get(kind, 1) if varies or by_term else 0
            number = len(self._made)
            self._made[key] = Op(self, number, kind, tuple(args), data, int(low), int(high), varies, by_term, depth)
        return self._made[key]

    def constant(self, value: int) -> Op:
        return self.make("constant", (), value, value)

    def input(self, source: tuple[str, Any], low: int, high: int, *, shared: bool) -> Op:
        return self.make("input", (), low, high, Input(source), varies=not shared)

    def term_input(self, source: tuple[str, Any], low: int, high: int) -> Op:
        """One that differs from term to term of a sum, and is the same for all particles."""
        return self.make("input", (), low, high, Input(source), by_term=True)


@dataclass(frozen=True, eq=False, repr=False)
class Op:
    circuit: Circuit
    number: int
    """Larger than those of its arguments."""
    kind: str
    args: tuple[Op, ...]
    data: tuple[Any, ...]
    low: int
    high: int
    by_particle: bool
    by_term: bool
    depth: int
    """Roughly when the result is ready, so that sums can add early terms first."""

    @property
    def shared(self) -> bool:
        """The same all through a step, and so built once for all lanes."""
        return not self.by_particle and not self.by_term

    @property
    def format(self) -> Format:
        return format_holding(self.low, self.high)

    @property
    def largest(self) -> int:
        return max(-self.low, self.high)

    def payload(self, kind: type[Payload]) -> Payload:
        """`data`, as the type that the caller expects of this kind of operation."""
        if not isinstance(self.data, kind):
            raise TypeError(f"A {self.kind} operation holds a {type(self.data).__name__}, not a {kind.__name__}.")
        return self.data

    @property
    def source(self) -> tuple[str, Any]:
        """An input's kind and name."""
        return self.payload(Input).source

    def then(self, kind: str, low: int, high: int, data: tuple[Any, ...] = (), *, others: Sequence[Op] = ()) -> Op:
        return self.circuit.make(kind, (self, *others), low, high, data)

    def __add__(self, other: Op | int) -> Op:
        if isinstance(other, int):
            return self._plus_constant(other).narrowed(self.low + other, self.high + other)
        if self.kind == "constant" or other.kind == "constant":
            return other + self.low if self.kind == "constant" else self + other.low
        return self.then("add", self.low + other.low, self.high + other.high, others=[other])

    def __sub__(self, other: Op) -> Op:
        if other.kind == "constant":
            return self + -other.low
        return self.then("subtract", self.low - other.high, self.high - other.low, others=[other])

    def _plus_constant(self, value: int) -> Op:
        """Where it can, the constant joins a term that is shared or early, and so costs no stage."""
        if not value:
            return self
        if self.kind == "invert":
            return ~(self.args[0] + -value)
        if self.kind == "left" and value % (1 << self.payload(Bits).bits):
            bits = self.payload(Bits).bits
            return (self.args[0] + (value >> bits)).join(self.circuit.constant(value % (1 << bits)), bits)
        if self.kind in ("add", "subtract"):
            a, b = self.args
            if self.kind == "add" and b.kind == "constant":
                return a + (b.low + value)
            # Of a sum's term, the part that is the same for all terms is built only once.
            rank_a, rank_b = ((self.by_term and arg.by_term, arg.depth) for arg in self.args)
            if not self.shared and rank_a < rank_b:
                return (a + value) + b if self.kind == "add" else (a + value) - b
            if not self.shared and rank_b < rank_a:
                return a + (b + value) if self.kind == "add" else a - (b + -value)
        return self.then("add", self.low + value, self.high + value, others=[self.circuit.constant(value)])

    def __mul__(self, other: Op) -> Op:
        for a, b in ((self, other), (other, self)):
            if (a.low, a.high) == (0, 1):
                return a.select(b, self.circuit.constant(0))
        for a, b in ((self, other), (other, self)):
            if signed_width(a.low, a.high) > MULTIPLIER_BITS:
                split = MULTIPLIER_BITS - 1
                return (((a >> split) * b) << split) + a.low_bits(split) * b
        corners = [x * y for x in (self.low, self.high) for y in (other.low, other.high)]
        return self.then("multiply", 0 if self is other else min(corners), max(corners), others=[other])

    def __lshift__(self, bits: int) -> Op:
        return self.then("left", self.low << bits, self.high << bits, Bits(bits)) if bits > 0 else self >> -bits

    def __rshift__(self, bits: int) -> Op:
        if bits < 0:
            return self << -bits
        bits = min(bits, _MOST_BITS)
        return self.then("right", self.low >> bits, self.high >> bits, Bits(bits)) if bits else self

    def __invert__(self) -> Op:
        return self.args[0] if self.kind == "invert" else self.then("invert", ~self.high, ~self.low)

    def __abs__(self) -> Op:
        return self if self.low >= 0 else self.then("abs", 0, self.largest)

    def wrap(self, target: Format) -> Op:
        """The low bits, read in the target's width and sign."""
        if target.lowest <= self.low and self.high <= target.highest:
            return self
        if self.kind == "constant":
            return self.circuit.constant(target.wrap(self.low))
        return self.then("wrap", target.lowest, target.highest)

    def low_bits(self, count: int) -> Op:
        return self.wrap(Format(count, signed=False))

    def known_within(self, low: int, high: int) -> Op:
        """Drops the top bits that a result known to lie in this range never uses."""
        target = format_holding(max(low, self.low), min(high, self.high))
        return self.wrap(target) if target.width < self.format.width else self

    def narrowed(self, low: int, high: int) -> Op:
        """A sum that lies in this range for every input, although the ranges of its terms do not show that."""
        if self.kind not in ("add", "subtract"):
            return self
        return self.circuit.make(self.kind, self.args, max(low, self.low), min(high, self.high))

    def join(self, below: Op, bits: int) -> Op:
        """This above `below`, which is unsigned and has at most `bits` bits."""
        low, high = (self.low << bits) + below.low, (self.high << bits) + below.high
        return self.then("join", low, high, Bits(bits), others=[below])

    def clip(self, low: int, high: int) -> Op:
        if low <= self.low and self.high <= high:
            return self
        low, high = min(max(low, self.low), high), max(min(high, self.high), low)
        return self.then("clip", low, high)

    def at_least(self, limit: int) -> Op:
        return self.then("at_least", self.low >= limit, self.high >= limit, Limit(limit))

    def below(self, limit: int) -> Op:
        return self.then("below", self.high < limit, self.low < limit, Limit(limit))

    def select(self, if_one: Op, if_zero: Op) -> Op:
        if self.kind == "constant":
            return if_one if self.low else if_zero
        low, high = min(if_one.low, if_zero.low), max(if_one.high, if_zero.high)
        return self.then("select", low, high, others=[if_one, if_zero])

    def choose(self, items: Sequence[Op]) -> Op:
        """The item at this index."""
        if self.kind == "constant":
            return items[self.low]
        return self.then("item", min(item.low for item in items), max(item.high for item in items), others=items)

    def either(self, other: Op) -> Op:
        """The OR of two bits."""
        if "constant" in (self.kind, other.kind):
            return max(self, other, key=lambda op: op.low + op.high)
        return self.then("either", 0, 1, others=[other])

    def add_or_subtract(self, other: Op, subtract: Op) -> Op:
        reach = other.largest
        return self.then("add_or_subtract", self.low - reach, self.high + reach, others=[other, subtract])

    def times_digit(self, digit: Op) -> Op:
        """This × (digit − 2), for a digit of two bits. A negative multiple is inverted, and so is one too small."""
        ends = [multiple for end in (self.low, self.high) for multiple in (~(2 * end), ~end, 0, end)]
        return self.then("times_digit", min(ends), max(ends), others=[digit])

    def look_up(self, table: NDArray[np.int64]) -> Op:
        """The table's entry at this index. Entries past its end are zero."""
        entries = np.pad(table, (0, max(self.high + 1 - len(table), 0)))[: self.high + 1]
        reachable = entries[self.low :]
        return self.then("look_up", int(reachable.min()), int(reachable.max()), Contents(entries))

    def bit_length(self) -> Op:
        return self.then("bit_length", 0, self.high.bit_length())

    def mantissa(self, exponent: Op, bits: int) -> Op:
        """`bits` bits of this, shifted down by one less than the exponent, or not at all if that is zero."""
        return self.then("mantissa", 0, (1 << bits) - 1, Bits(bits), others=[exponent])


def any_of(bits: Sequence[Op]) -> Op:
    """The OR of one or more bits, as a tree."""
    half = len(bits) // 2
    return any_of(bits[half:]).either(any_of(bits[:half])) if half else bits[0]


def format_holding(low: int, high: int) -> Format:
    return Format(signed_width(low, high)) if low < 0 else Format(max(high.bit_length(), 1), signed=False)
