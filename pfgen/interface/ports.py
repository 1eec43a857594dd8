"""The ports of the exported module. The hardware, the datasheet and the examples all follow this list."""

from dataclasses import dataclass

from pfgen.design import Design
from pfgen.interface.registers import ADDRESS_BITS, WORD, WORD_BYTES

CLOCK_MHZ = 100
"""The clock of the bundle's constraints, and of the times in its datasheet."""

AXI_LITE = {
    "aw": {"addr": ADDRESS_BITS},
    "w": {"data": WORD.width, "strb": WORD_BYTES},
    "b": {"resp": 2},
    "ar": {"addr": ADDRESS_BITS},
    "r": {"data": WORD.width, "resp": 2},
}
"""The widths of each channel's signals, apart from valid and ready."""
AXI_LITE_REQUESTS = ("aw", "w", "ar")
"""The channels that run towards the core."""


@dataclass(frozen=True)
class Port:
    name: str
    is_input: bool
    width: int = 1
    bus: str = ""
    """The prefix that the ports of one interface share."""

    @property
    def signal(self) -> str:
        """Its name in the AXI specification."""
        return self.name.removeprefix(f"{self.bus}_").upper()


def ports(design: Design) -> list[Port]:
    found = [Port("aclk", True), Port("aresetn", True)]
    streams = design.streams
    optional = {name: width for name, width in {"keep": streams.size, "id": streams.id_width}.items() if width}
    found += _channel("s_axis", "t", True, {"data": streams.input_width, "last": 1, **optional})
    found += _channel("m_axis", "t", False, {"data": streams.output_width, "last": 1, **optional})
    if design.control != "none":
        for channel, widths in AXI_LITE.items():
            found += _channel("s_axi", channel, channel in AXI_LITE_REQUESTS, widths)
    if design.control == "cpu":
        found.append(Port("irq", False))
    return found


def _channel(bus: str, channel: str, inward: bool, widths: dict[str, int]) -> list[Port]:
    signals = {"valid": 1, "ready": 1, **widths}
    return [Port(f"{bus}_{channel}{name}", inward != (name == "ready"), bits, bus) for name, bits in signals.items()]
