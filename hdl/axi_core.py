"""The core behind the port names that vendor tools recognise."""

from amaranth.hdl import ClockDomain, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.control.controlled_filter import build_filter
from pfgen.interface.ports import AXI_LITE, ports


class AxiCore(wiring.Component):
    """The core with AXI ports and a clock domain of its own. `aresetn` is synchronous; one clock is enough."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._ports = ports(design)
        super().__init__({port.name: (In if port.is_input else Out)(port.width) for port in self._ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.core = core = build_filter(self._design)
        channels = {"s_axis_t": core.i, "m_axis_t": core.o}
        if self._design.control != "none":
            channels |= {f"s_axi_{channel}": getattr(core.control, channel) for channel in AXI_LITE}

        inside: dict[str, Value] = {"aclk": domain.clk}
        if self._design.control == "cpu":
            inside["irq"] = core.irq
        for prefix, channel in channels.items():
            inside |= {f"{prefix}valid": channel.valid, f"{prefix}ready": channel.ready}
            inside |= {prefix + field: channel.payload[field] for field, _ in channel.payload.shape()}
        streams = self._design.streams
        if streams.id_width and not streams.size:
            for prefix, width in (("s_axis_t", streams.input_width), ("m_axis_t", streams.output_width)):
                word = inside[f"{prefix}data"]
                inside |= {f"{prefix}data": word[:width], f"{prefix}id": word[width : width + streams.id_width]}
        m.d.comb += domain.rst.eq(~self.aresetn)
        for port in self._ports:
            if port.name in inside:
                pin = getattr(self, port.name)
                m.d.comb += inside[port.name].eq(pin) if port.is_input else pin.eq(inside[port.name])
        return m
