"""Linear weights, or their squares, from depths."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.estimator.weights import DEPTH_BITS, Exponential
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import LOG_FRACTION_BITS
from pfgen.hdl.lib.pipeline import delayed, padded
from pfgen.hdl.lib.rom import rom_contents

_WORD_BITS = 18
"""The widest word of a block RAM with two ports."""

_EARLY_SHIFTS = 3
"""Stages of the shifter that come before its register."""


class Exponentials(wiring.Component):
    """`value` is each lane's entry in `function.table`, or zero if it `vanishes`, `latency` clocks after `octaves`.

    A depth's `fraction` comes a clock before its `octaves` and `vanishes`. Two lanes share a block RAM.
    One lane alone shifts a mantissa instead, as the small devices that it suits have more LUTs to spare than RAMs.
    """

    latency = MEMORY_READ_CLOCKS

    def __init__(self, function: Exponential, lanes: int) -> None:
        self._function, self._lanes = function, lanes
        super().__init__(
            {
                "fraction": In(data.ArrayLayout(LOG_FRACTION_BITS, lanes)),
                "octaves": In(data.ArrayLayout(DEPTH_BITS - LOG_FRACTION_BITS, lanes)),
                "vanishes": In(lanes),
                "value": Out(data.ArrayLayout(function.bits, lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depths = [
            Cat(delayed(m, self.fraction[lane], f"fraction{lane}"), self.octaves[lane]) for lane in range(self._lanes)
        ]
        entries = self._look_up(m, platform, depths) if self._lanes > 1 else [self._shift(m, depths[0])]
        for lane, entry in enumerate(entries):
            m.d.comb += self.value[lane].eq(padded(m, entry, f"late{lane}", built=2, stated=self.latency))
        return m

    def _look_up(self, m: Module, platform: object, depths: list[Value]) -> list[Value]:
        """An entry that is too wide for a word ends in zeros, so its top bits are kept in their place."""
        function, entries = self._function, []
        folded = max(0, function.bits - _WORD_BITS)
        words = [(entry % (1 << _WORD_BITS)) | (entry >> _WORD_BITS) for entry in function.table]
        for lane, depth in enumerate(depths):
            if lane % 2 == 0:
                table = memory.Memory(
                    shape=function.bits - folded, depth=len(words), init=rom_contents(platform, words)
                )
                m.submodules[f"table{lane}"] = table
            port = table.read_port()
            m.d.comb += port.addr.eq(depth)
            vanishes = self.vanishes[lane]
            entry = _unless(m, vanishes, port.data[folded:], f"entry{lane}")
            if folded:
                wide = depth[function.fraction_bits :] < folded
                low = _unless(m, vanishes | wide, port.data[:folded], f"low{lane}")
                entry = Cat(low, entry, _unless(m, vanishes | ~wide, port.data[:folded], f"high{lane}"))
            entries.append(entry)
        return entries

    def _shift(self, m: Module, depth: Value) -> Value:
        function = self._function
        mantissa = Signal(function.mantissa_bits, reset_less=True)
        with m.Switch(self.fraction[0][: function.fraction_bits]):
            for fraction, entry in enumerate(function.mantissas):
                with m.Case(fraction):
                    m.d.sync += mantissa.eq(entry)
        shift = depth[function.fraction_bits :]
        halves = Cat(Const(0, function.bits + 1 - len(mantissa)), mantissa)
        for bit in range(len(shift)):
            if bit == _EARLY_SHIFTS:
                halves, shift = delayed(m, halves, "shifted"), delayed(m, shift, "shift")
            halves = Mux(shift[bit], halves.shift_right(1 << bit), halves)
        entry = (halves[1:] + halves[0])[: function.bits] if function.rounds else halves[1:]
        return _unless(m, self.vanishes[0], entry, "entry")


def _unless(m: Module, cleared: Value, value: Value, name: str) -> Value:
    """`value` a clock later, or zero if `cleared` was high a clock before it. That is the register's own reset."""
    return delayed(m, Mux(delayed(m, cleared, f"{name}_cleared"), 0, value), name)
