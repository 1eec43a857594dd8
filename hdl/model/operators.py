"""The compiler's integer operations as logic. Each result is exact once it is cut to the operation's own width."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Bits, Contents, Limit
from pfgen.compiler.schedule import trailing_zeros
from pfgen.graph import payloads
from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.frame_memory import FrameMemory
from pfgen.hdl.model.gaussian import Gaussian
from pfgen.hdl.model.histogram import FirstHistogram, Tally
from pfgen.hdl.model.pool import Pool, read_alone
from pfgen.hdl.ports import shape_of

Builder = Callable[[Module, Op, Sequence[Value], Any], Value]


def at_least(value: Value, limit: int) -> Value:
    """Leaves out the bits that cannot matter, so that a limit that is a power of two takes no carry chain."""
    spare = trailing_zeros(limit, len(value))
    top, limit = value.shift_right(spare), limit >> spare
    if not value.shape().signed:
        return top.any() if limit == 1 else top >= limit
    if limit == 0:
        return ~top[-1]
    if limit == 1:
        return ~top[-1] & top[:-1].any()
    return ~top[-1] | top.all() if limit == -1 else top >= limit


def _widened(value: Value, width: int) -> Value:
    fill = value[-1] if value.shape().signed else Const(0, 1)
    return Cat(value, fill.replicate(max(width - len(value), 0)))[:width]


def _addends(a: Value, b: Value, subtract: Value, width: int) -> tuple[Value, Value]:
    """For one carry chain: subtracting is adding the inverse, with a carry in."""
    return Cat(1, _widened(a, width)), Cat(subtract, _widened(b, width) ^ subtract.replicate(width))


def _add_or_subtract(a: Value, b: Value, subtract: Value, width: int) -> Value:
    first, second = _addends(a, b, subtract, width)
    return (first + second)[1:]


def _add_or_subtract_later(m: Module, op: Op, a: Value, b: Value, subtract: Value) -> Value:
    first, second = (delayed(m, each, f"addend{op.number}") for each in _addends(a, b, subtract, op.format.width))
    return (first + second)[1:]


def _times_digit(a: Value, digit: Value, width: int) -> Value:
    """Each bit depends on two of `a` and two of the digit, so it is one LUT."""
    once, twice = _widened(a, width), _widened(a.shift_left(1), width)
    return Mux(digit[1], Mux(digit[0], once, 0), ~Mux(digit[0], once, twice))


def _bit_length(value: Value) -> Value:
    """A tree, whose depth grows with the logarithm of the width."""

    def length(bits: Value, below: int) -> Value:
        if len(bits) == 1:
            return Mux(bits, 1, 0) if below == 0 else Const(below + 1)
        half = len(bits) // 2
        return Mux(bits[half:].any(), length(bits[half:], below + half), length(bits[:half], below))

    return length(value, 0)


def _clip(op: Op, value: Value) -> Value:
    (arg,), result = op.args, value
    if arg.high > op.high:
        result = Mux(at_least(value, op.high + 1), op.high, result)
    return Mux(at_least(value, op.low), result, op.low) if arg.low < op.low else result


def _join(op: Op, above: Value, below: Value) -> Value:
    joined = Cat(_widened(below, op.payload(Bits).bits), above)
    return joined.as_signed() if above.shape().signed else joined


def _accumulate(m: Module, op: Op, args: Sequence[Value], pool: Pool) -> Value:
    term, first = args
    total = Signal(shape_of(op.format), reset_less=True, name=f"total{op.number}")
    m.d.sync += total.eq(term + Mux(first, 0, total))
    return total


def _look_up(m: Module, op: Op, args: Sequence[Value], pool: Pool | None) -> Value:
    return pool.read_table(m, op, args[0]) if pool else read_alone(m, op, args[0])


def _gaussian(m: Module, op: Op, args: Sequence[Value], pool: Pool) -> Value:
    m.submodules[f"gaussian{op.number}"] = gaussian = Gaussian(op.payload(Contents).entries, in_luts=pool.spares_ram)
    m.d.comb += gaussian.word.eq(args[0])
    return gaussian.draw


def _tally(m: Module, op: Op, args: Sequence[Value], pool: Pool) -> Value:
    m.submodules[f"tally{op.number}"] = tally = Tally(*op.payload(payloads.Tally))
    m.d.comb += [tally.add.eq(1), tally.bin.eq(args[0]), tally.restart.eq(args[1])]
    return tally.earlier


def _pixel(m: Module, op: Op, args: Sequence[Value], pool: Pool) -> Value:
    m.submodules[f"frame_memory{op.number}"] = frames = FrameMemory(op.payload(payloads.Pixel).shape)
    wiring.connect(m, pool.pixels, frames.pixels)
    m.d.comb += frames.address.eq(args[0])
    return frames.pixel


def _first_count(m: Module, op: Op, args: Sequence[Value], pool: Pool) -> Value:
    m.submodules[f"first_histogram{op.number}"] = histogram = FirstHistogram(*op.payload(payloads.FirstCount))
    wiring.connect(m, pool.pixels, histogram.pixels)
    m.d.comb += histogram.bin.eq(args[0])
    return histogram.count


LOGIC: Mapping[str, Callable[..., Value]] = {
    "add": lambda op, a, b: a + b,
    "subtract": lambda op, a, b: a - b,
    "add_or_subtract": lambda op, a, b, subtract: _add_or_subtract(a, b, subtract, op.format.width),
    "abs": lambda op, a: _add_or_subtract(Const(0, 1), a, a[-1], op.format.width),
    "times_digit": lambda op, a, digit: _times_digit(a, _widened(digit, 2), op.format.width),
    "invert": lambda op, a: ~_widened(a, op.format.width),
    "either": lambda op, a, b: a | b,
    "left": lambda op, a: a.shift_left(op.payload(Bits).bits),
    "right": lambda op, a: a.shift_right(op.payload(Bits).bits),
    "join": _join,
    **dict.fromkeys(("wrap", "copy"), lambda op, a: a),
    "mantissa": lambda op, a, exponent: Mux(exponent.any(), Cat(0, a) >> exponent, a),
    "bit_length": lambda op, a: _bit_length(a),
    "clip": _clip,
    "at_least": lambda op, a: at_least(a, op.payload(Limit).value),
    "below": lambda op, a: ~at_least(a, op.payload(Limit).value),
    "select": lambda op, bit, a, b: Mux(bit, a, b),
    "item": lambda op, index, *items: Array(items)[index],
}
"""The kinds that hold no register, each as a function of the operation and its arguments."""

BLOCKS: Mapping[str, Builder] = {
    "multiply": lambda m, op, args, pool: multiplied(m, args[0], args[1], f"multiplier{op.number}"),
    **dict.fromkeys(("look_up", "cell"), _look_up),
    "stored": lambda m, op, args, pool: pool.read_element(m, op, *args),
    "gaussian": _gaussian,
    "accumulate": _accumulate,
    "tally": _tally,
    "pixel": _pixel,
    "first_count": _first_count,
}
"""The other kinds, but for constants and inputs, which are only wires."""


def build(m: Module, op: Op, args: Sequence[Value], clocks: int, pool: Pool | None) -> Value:
    """The operation's result, after the `clocks` of its slot. Sums and loaded memories need a `pool`."""

    def own() -> Value:
        if op.kind == "add_or_subtract" and clocks:
            return _add_or_subtract_later(m, op, *args)
        return LOGIC[op.kind](op, *args) if op.kind in LOGIC else BLOCKS[op.kind](m, op, args, pool)

    return pool.once(op, own) if pool and op.by_term and not op.by_particle else own()
