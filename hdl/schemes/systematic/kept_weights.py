"""The log-weights that particles keep through a step that does not resample."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import shape_of
from pfgen.hdl.schemes.parts.reweigher import CARRIED, inherit
from pfgen.schemes.parts.log_sums import INHERITED


class KeptWeights(wiring.Component):
    """Stores each lane's `log_weight` in slot order, and gives them back in the next step, less their `log_mean`.

    `kept` has slot 0 `latency` clocks after `recall`, and each other slot `interval` clocks after the one before.
    `update` takes in `log_mean`, which governs `kept` from `update_clocks` later; until the first, `kept` is zero.
    One buffer is enough, as each slot is read before its next weight is written.
    """

    _TO_KEPT = 2  # From a stored weight: `inherit`, and a register.
    latency = Pacer.latency + MEMORY_READ_CLOCKS + _TO_KEPT
    update_clocks = 1 + _TO_KEPT

    def __init__(self, slots: int, lanes: int, interval: int = 1) -> None:
        self._slots = slots
        self._interval = interval
        super().__init__(
            {
                "write": In(1),
                "write_last": In(1),
                "log_weight": In(data.ArrayLayout(CARRIED, lanes)),
                "update": In(1),
                "log_mean": In(CARRIED),
                "recall": In(1),
                "kept": Out(data.ArrayLayout(shape_of(INHERITED), lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layout = self.log_weight.shape()
        m.submodules.weights = weights = ram(layout.size, self._slots)
        slot = Signal(range(self._slots))
        with m.If(self.write):
            m.d.sync += slot.eq(Mux(self.write_last, 0, slot + 1))
        write(m, weights, slot, self.log_weight, self.write)

        m.submodules.pacer = pacer = Pacer(self._slots, self._interval)
        m.d.comb += pacer.start.eq(self.recall)
        stored = layout(read(m, weights, pacer.slot, "stored"))
        for lane, relative in enumerate(inherit(m, stored, self.log_mean, self.update)):
            m.d.comb += self.kept[lane].eq(delayed(m, relative, f"kept{lane}", self._TO_KEPT - 1))
        return m
