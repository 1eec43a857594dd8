"""What the core remembers of each filter between its steps."""

from amaranth.hdl import Module, Mux, Signal, Value, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from pfgen.core.input_packet import FILTER
from pfgen.design import Design
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import packet_layout

RECALL_CLOCKS = 2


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


def recalled(
    m: Module, design: Design, admitted: wiring.PureInterface, kept: Value, name: str, first: ValueLike = 0
) -> Value:
    """In the clock of `take`, what `kept` was at the `start` of this filter's last step; after a restart, `first`."""
    number = admitted.packet[FILTER]
    m.submodules[f"{name}_memory"] = words = ram(kept.shape(), design.filters)
    write(m, words, number, kept, delayed(m, admitted.take, f"keep_{name}", flag=True))
    stored = Signal(kept.shape(), reset_less=True, name=f"last_{name}")
    m.d.sync += stored.eq(Mux(admitted.restart, first, read(m, words, number, name, RECALL_CLOCKS - 1)))
    return stored
