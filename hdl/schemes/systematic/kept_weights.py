"""The log-weights that particles keep through a step that does not resample."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.parts.reweigher import CARRIED, relative
from pfgen.schemes.parts.log_sums import INHERITED


class KeptWeights(wiring.Component):
    """Stores each lane's `log_weight` in slot order, and gives them back in the next step, less their `log_mean`.

    `kept` has slot 0 `latency` clocks after `recall`, and each other slot `interval` clocks after the one before. It
    follows `log_mean` by `mean_clocks`, and is zero unless that is `known`. One buffer is enough, as each slot is read
    before its next weight is written. Several `filters` have one each, and `read_filter` follows `recall` by a clock.
    """

    mean_clocks = 2  # `relative`, and a register.
    latency = Pacer.latency + MEMORY_READ_CLOCKS + mean_clocks

    def __init__(self, slots: int, lanes: int, interval: int = 1, filters: int = 1) -> None:
        self._slots, self._interval, self._filters = slots, interval, filters
        numbers = {"write_filter": In(range(filters)), "read_filter": In(range(filters))} if filters > 1 else {}
        super().__init__(
            {
                "write": In(1),
                "write_last": In(1),
                "log_weight": In(data.ArrayLayout(CARRIED, lanes)),
                "log_mean": In(CARRIED),
                "known": In(1),
                "recall": In(1),
                "kept": Out(data.ArrayLayout(shape_of(INHERITED), lanes)),
                **numbers,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        slot = Signal(range(self._slots))
        with m.If(self.write):
            m.d.sync += slot.eq(Mux(self.write_last, 0, slot + 1))
        m.submodules.pacer = pacer = Pacer(self._slots, self._interval)
        m.d.comb += pacer.start.eq(self.recall)

        depth, write_address, read_address = self._slots, Cat(slot), Cat(pacer.slot)
        if self._filters > 1:
            depth = self._filters << len(slot)
            write_address, read_address = Cat(slot, self.write_filter), Cat(pacer.slot, self.read_filter)
        layout = self.log_weight.shape()
        m.submodules.weights = weights = ram(layout.size, depth)
        write(m, weights, write_address, self.log_weight, self.write)
        stored = layout(read(m, weights, read_address, "stored"))
        for lane, weight in enumerate(relative(m, stored, self.log_mean, self.known)):
            m.d.comb += self.kept[lane].eq(delayed(m, weight, f"kept{lane}", self.mean_clocks - 1))
        return m
