"""One DSP block's multiplier, with a register on each side."""

from amaranth.hdl import Const, Elaboratable, Module, Shape, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MULTIPLIER_CLOCKS
from pfgen.hdl.lib.pipeline import delayed, padded


class Multiplier(wiring.Component):
    """`product` is `a` × `b`, `latency` clocks later. Each operand must fit in 18 signed bits.

    Multipliers lie in a few rows of a device, often far from their logic. The DSP block has both registers inside it,
    which leaves most of a clock for the wires to it and from it. A platform may build it with `get_multiplier`.
    """

    latency = 2  # The DSP block's own two registers. `multiplied` adds any more that are stated.

    def __init__(self, a: Shape, b: Shape) -> None:
        super().__init__({"a": In(a), "b": In(b), "product": Out((Const(0, a) * Const(0, b)).shape())})

    def elaborate(self, platform: object) -> Elaboratable:
        if hasattr(platform, "get_multiplier"):
            return platform.get_multiplier(self)
        m = Module()
        product = delayed(m, self.a, "held_a") * delayed(m, self.b, "held_b")
        m.d.comb += self.product.eq(delayed(m, product, "held"))
        return m


def multiplied(m: Module, a: Value, b: Value, name: str) -> Value:
    """`a` × `b`, MULTIPLIER_CLOCKS later."""
    m.submodules[name] = multiplier = Multiplier(a.shape(), b.shape())
    m.d.comb += [multiplier.a.eq(a), multiplier.b.eq(b)]
    return padded(m, multiplier.product, f"{name}_late", built=multiplier.latency, stated=MULTIPLIER_CLOCKS)
