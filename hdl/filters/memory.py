"""What the core remembers of each filter between its steps."""

from amaranth.hdl import Module, Mux, Signal, Value, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from pfgen.core.filters import RECALL_CLOCKS
from pfgen.core.input_packet import FILTER
from pfgen.design import Design
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import packet_layout


def admitted_signature(design: Design) -> wiring.Signature:
    """A packet on its way into the model.

    | Port | |
    |---|---|
    | `packet` | Its last transfer, from `RECALL_CLOCKS` or more before `take` until the next is accepted |
    | `begin` | Pulses to begin a restart, once no step is under way |
    | `restart` | High from `begin` to `take` |
    | `take` | Pulses in the clock before the step's `start` |
    | `finish` | The same, and also for a packet that names no filter and so has no step |
    """
    flags = dict.fromkeys(("begin", "restart", "take", "finish"), Out(1))
    return wiring.Signature({"packet": Out(packet_layout(design.input_packet)), **flags})


class FilterMemory:
    """A word of `width` bits for each filter."""

    def __init__(self, m: Module, design: Design, width: int, name: str) -> None:
        self._m, self._width, self._name = m, width, name
        m.submodules[f"{name}_memory"] = self._words = ram(width, design.filters)

    def keep(self, number: Value, word: ValueLike, enable: Value) -> None:
        write(self._m, self._words, number, word, enable)

    def recall(self, admitted: wiring.PureInterface, first: ValueLike) -> Value:
        """In the clock of `take`, the word kept for the packet's filter; after a restart, `first`."""
        word = read(self._m, self._words, admitted.packet[FILTER], self._name, RECALL_CLOCKS - 1)
        recalled = Signal(self._width, reset_less=True, name=f"last_{self._name}")
        self._m.d.sync += recalled.eq(Mux(admitted.restart, first, word))
        return recalled


def recalled(
    m: Module, design: Design, admitted: wiring.PureInterface, kept: Value, name: str, first: ValueLike = 0
) -> Value:
    """In the clock of `take`, what `kept` was at the `start` of this filter's last step; after a restart, `first`."""
    memory = FilterMemory(m, design, len(kept), name)
    memory.keep(admitted.packet[FILTER], kept, delayed(m, admitted.take, f"keep_{name}", flag=True))
    return memory.recall(admitted, first)
