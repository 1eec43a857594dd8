"""The compiler's integer operations as logic. Each result is exact once it is cut to the operation's own width."""

import operator
from collections.abc import Callable, Mapping, Sequence

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from pfgen.compiler.ir import Op
from pfgen.compiler.schedule import trailing_zeros
from pfgen.hdl.lib.multiplier import multiplied
from pfgen.hdl.lib.rom import Rom
from pfgen.hdl.model.frame_memory import FrameMemory
from pfgen.hdl.model.gaussian import Gaussian
from pfgen.hdl.model.histogram import FirstHistogram, Tally
from pfgen.hdl.ports import shape_of

_PLAIN: Mapping[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "either": operator.or_,
    "select": Mux,
    "wrap": lambda a: a,
    "item": lambda index, *items: Array(items)[index],
}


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


def _add_or_subtract(a: Value, b: Value, subtract: Value, width: int) -> Value:
    """One carry chain: subtracting is adding the inverse, with a carry in."""
    return (Cat(1, _widened(a, width)) + Cat(subtract, _widened(b, width) ^ subtract.replicate(width)))[1:]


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


def build(m: Module, op: Op, args: Sequence[Value], pixels: wiring.PureInterface | None) -> Value:
    """The operation's result, after as many registers as its cost says. `pixels` are the frame loader's."""
    if op.kind in _PLAIN:
        return _PLAIN[op.kind](*args)
    first = args[0]
    match op.kind:
        case "left":
            return first.shift_left(op.data[0])
        case "right":
            return first.shift_right(op.data[0])
        case "invert":
            return ~_widened(first, op.format.width)
        case "join":
            joined = Cat(_widened(args[1], op.data[0]), first)
            return joined.as_signed() if first.shape().signed else joined
        case "abs":
            return _add_or_subtract(Const(0, 1), first, first[-1], op.format.width)
        case "add_or_subtract":
            return _add_or_subtract(first, args[1], args[2], op.format.width)
        case "clip":
            return _clip(op, first)
        case "at_least":
            return at_least(first, op.data[0])
        case "below":
            return ~at_least(first, op.data[0])
        case "bit_length":
            return _bit_length(first)
        case "mantissa":
            return Mux(args[1].any(), Cat(0, first) >> args[1], first)
        case "accumulate":
            total = Signal(shape_of(op.format), reset_less=True, name=f"total{op.number}")
            m.d.sync += total.eq(first + Mux(args[1], 0, total))
            return total
    return _build_block(m, op, args, pixels)


def _build_block(m: Module, op: Op, args: Sequence[Value], pixels: wiring.PureInterface | None) -> Value:
    match op.kind:
        case "multiply":
            return multiplied(m, args[0], args[1], f"multiplier{op.number}")
        case "look_up":
            m.submodules[f"table{op.number}"] = table = Rom(op.data[0])
            m.d.comb += table.index[0].eq(args[0])
            return table.entry[0]
        case "gaussian":
            m.submodules[f"gaussian{op.number}"] = gaussian = Gaussian(op.data[0])
            m.d.comb += gaussian.word.eq(args[0])
            return gaussian.draw
        case "tally":
            m.submodules[f"tally{op.number}"] = tally = Tally(*op.data)
            m.d.comb += [tally.add.eq(1), tally.bin.eq(args[0]), tally.restart.eq(args[1])]
            return tally.earlier
        case "pixel":
            m.submodules[f"frame_memory{op.number}"] = frames = FrameMemory(op.data[0])
            wiring.connect(m, pixels, frames.pixels)
            m.d.comb += frames.address.eq(args[0])
            return frames.pixel
        case "first_count":
            m.submodules[f"first_histogram{op.number}"] = histogram = FirstHistogram(*op.data)
            wiring.connect(m, pixels, histogram.pixels)
            m.d.comb += histogram.bin.eq(args[0])
            return histogram.count
    raise NotImplementedError(op.kind)
