"""An angle's cosine and sine, for its mean on the circle."""

from amaranth.hdl import Module, signed
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.schedule import SINE_CLOCKS
from pfgen.core.estimator.tables import SINE_BITS, sine_index_bits, sine_table
from pfgen.hdl.lib.arithmetic import as_signed, inverted_if
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import read
from pfgen.hdl.lib.rom import rom_contents


class UnitVector(wiring.Component):
    """`cos` and `sin` of `angle`, over the CORDIC's gain, `latency` clocks later. They are not registered."""

    latency = SINE_CLOCKS

    def __init__(self, width: int) -> None:
        super().__init__({"angle": In(width), "cos": Out(signed(SINE_BITS)), "sin": Out(signed(SINE_BITS))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        index_bits = sine_index_bits(len(self.angle))
        entries = sine_table(index_bits)
        m.submodules.table = table = memory.Memory(
            shape=SINE_BITS - 1, depth=len(entries), init=rom_contents(platform, entries)
        )
        odd_quarter, lower_half = self.angle[-2], self.angle[-1]
        cell = inverted_if(self.angle[-2 - index_bits : -2], odd_quarter)
        for name, address, negative in (("sin", cell, lower_half), ("cos", ~cell, lower_half ^ odd_quarter)):
            size = read(m, table, address, f"{name}_size", self.latency)
            sign = delayed(m, negative, f"{name}_sign", self.latency)
            m.d.comb += getattr(self, name).eq(inverted_if(as_signed(size), sign) + sign)
        return m
