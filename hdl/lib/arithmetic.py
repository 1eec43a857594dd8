"""Small circuits that the estimator's blocks share."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from amaranth.hdl import Cat, Module, Signal, Value, ValueLike, signed

from pfgen.core.estimator.schedule import product_clocks
from pfgen.core.estimator.sums import LIMB_BITS, limbs
from pfgen.formats.hard_blocks import MULTIPLIER_CLOCKS
from pfgen.hdl.lib.latency import require_in_time, require_latency
from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.pipeline import delayed

T = TypeVar("T")


def ticks(m: Module, pulse: Value, clocks: int) -> Value:
    """Bit i is `pulse`, i clocks later, up to `clocks`."""
    later = Signal(clocks, name="ticks")
    m.d.sync += later.eq(Cat(pulse, later))
    return Cat(pulse, later)


def held(m: Module, value: ValueLike, name: str, when: Value) -> Signal:
    """`value` as it was in the last clock in which `when` was high."""
    register = Signal(Value.cast(value).shape(), reset_less=True, name=name)
    with m.If(when):
        m.d.sync += register.eq(value)
    return register


def inverted_if(value: Value, condition: Value) -> Value:
    """Every bit of `value` inverted if `condition` is high. With `condition` as a carry, that negates it."""
    bits = value.as_unsigned() ^ condition.replicate(len(value))
    return bits.as_signed() if value.shape().signed else bits


def magnitude(value: Value) -> Value:
    """The absolute value of a signed number, one short if it is negative."""
    return inverted_if(value[:-1], value[-1])


def add(left: Value, right: Value, carry: Value) -> Value:
    """left + right + carry, signed, on one carry chain."""
    return (Cat(1, left).as_signed() + Cat(carry, right).as_signed()).shift_right(1)


def tree(items: Sequence[T], combine: Callable[[T, T, str], T]) -> T:
    """Combine a power of two of items in pairs, level by level. `combine` also gets a name for its node."""
    while len(items) > 1:
        items = [combine(items[i], items[i + 1], f"{len(items)}_{i // 2}") for i in range(0, len(items), 2)]
    return items[0]


def summed(m: Module, parts: Sequence[Value], name: str) -> Value:
    """The sum of a power of two of `parts`, a clock later for each level of a tree of adders."""
    return tree(parts, lambda a, b, node: delayed(m, a + b, f"{name}_{node}"))


def multiply(m: Module, left: Value, right: Value, name: str) -> Value:
    """The product of two signed numbers, `product_clocks` later: long multiplication, with a tree of adders."""
    parts = [
        (multiplied(m, a, b, f"{name}_part{i}{j}"), LIMB_BITS * (i + j))
        for i, a in enumerate(_limbs(left))
        for j, b in enumerate(_limbs(right))
    ]
    parts.sort(key=lambda part: part[1])
    clocks = MULTIPLIER_CLOCKS
    while len(parts) > 1:
        clocks += 1
        sums = []
        for i in range(0, len(parts), 2):
            value, position = parts[i]
            if i + 1 < len(parts):
                upper, upper_position = parts[i + 1]
                below = upper_position - position
                value = Cat(value[:below], value.shift_right(below) + upper).as_signed()
            sums.append((delayed(m, value, f"{name}_sum{len(parts)}_{i // 2}"), position))
        parts = sums
    require_latency(name, stated=product_clocks(len(left), len(right)), built=clocks)
    return parts[0][0]


def _limbs(value: Value) -> list[Value]:
    top = LIMB_BITS * (limbs(len(value)) - 1)
    return [*(as_signed(value[i : i + LIMB_BITS]) for i in range(0, top, LIMB_BITS)), value[top:].as_signed()]


def as_signed(value: Value) -> Value:
    """The same number, with a sign bit if it had none."""
    return value if value.shape() == signed(len(value)) else Cat(value, 0).as_signed()


class DelayLine:
    """A value that exists in clock `clock`, and at any later one through registers that all users share."""

    def __init__(self, m: Module, value: Value, name: str, clock: int, *, flag: bool = False) -> None:
        self._m, self._name, self._clock, self._flag = m, name, clock, flag
        self._taps = [value]

    def at(self, clock: int) -> Value:
        require_in_time(self._name, ready=self._clock, needed=clock)
        while len(self._taps) <= clock - self._clock:
            name = f"{self._name}_at{self._clock + len(self._taps)}"
            self._taps.append(delayed(self._m, self._taps[-1], name, flag=self._flag))
        return self._taps[clock - self._clock]
