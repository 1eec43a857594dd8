"""Adds a core to a LiteX SoC. It needs the extra `litex`."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pfgen.api.generate import generate
from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.interface.ports import AXI_LITE, ports
from pfgen.interface.registers import ADDRESS_BITS, WORD
from pfgen.support.files import PathLike

try:
    import migen
    from litex.gen import LiteXModule
    from litex.soc.integration.soc import SoCRegion
    from litex.soc.interconnect import axi, stream
except ImportError as error:
    raise PfgenError(f"LiteX cannot be imported ({error}). Install it with `pip install 'pfgen[litex]'`.") from None

__all__ = ["LiteXFilter", "add_filter"]


class LiteXFilter(LiteXModule):
    """The Verilog module `name` in the clock domain `sys`.

    `sink` and `source` are its streams, which may be left unconnected. If the design has them, `bus` is its registers
    and `irq` its interrupt.
    """

    def __init__(self, design: Design, name: str, address_width: int = 32) -> None:
        streams = design.streams
        optional = [(field, width) for field, width in (("keep", streams.size), ("id", streams.id_width)) if width]
        self.sink = stream.Endpoint([("data", streams.input_width), *optional])
        self.source = stream.Endpoint([("data", streams.output_width), *optional])
        channels = {"s_axis_t": self.sink, "m_axis_t": self.source}
        signals = {"aclk": migen.ClockSignal("sys"), "aresetn": ~migen.ResetSignal("sys")}
        if design.control != "none":
            self.bus = axi.AXILiteInterface(data_width=WORD.width, address_width=address_width)
            channels |= {f"s_axi_{channel}": getattr(self.bus, channel) for channel in AXI_LITE}
        if design.control == "cpu":
            self.irq = signals["irq"] = migen.Signal()
            # LiteX wires `ev.irq` to the processor. Its own event manager would add a second enable to the core's.
            self.ev = SimpleNamespace(irq=self.irq)

        for prefix, channel in channels.items():
            names = ("valid", "ready", "last", *(field for field, _ in channel.description.payload_layout))
            signals |= {prefix + field: getattr(channel, field) for field in names}
        connections = {
            f"{'i' if port.is_input else 'o'}_{port.name}": _low_bits(signals[port.name], port.width)
            for port in ports(design)
        }
        self.specials += migen.Instance(name, **connections)


def _low_bits(signal: Any, width: int) -> Any:
    """The SoC's addresses are wider than the core's."""
    return signal[:width] if len(signal) > width else signal


def add_filter(
    soc: Any, design: Design, name: str = "tracker", *, output: PathLike | None = None, origin: int | None = None
) -> LiteXFilter:
    """Generate the design's core, add it to `soc` as `name`, and map its registers and interrupt if it has them.

    The bundle, with the C driver, goes into the folder `output`, by default build/NAME. The registers go at `origin`,
    or where LiteX finds room; its headers then define NAME_BASE and NAME_INTERRUPT.
    """
    if hasattr(soc, name):
        raise PfgenError(f"The SoC already has something called {name!r}. Give the filter another name.")
    generated = generate(design, Path("build", name) if output is None else output, name=name)
    soc.platform.add_source(str(generated.files[0]))
    core = LiteXFilter(design, name, soc.bus.address_width)
    soc.add_module(name=name, module=core)
    if design.control != "none":
        soc.bus.add_slave(name, core.bus, SoCRegion(origin=origin, size=2**ADDRESS_BITS, cached=False))
    if design.control == "cpu" and soc.irq.enabled:
        soc.irq.add(name, use_loc_if_exists=True)
    return core
