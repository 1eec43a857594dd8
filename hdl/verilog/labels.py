"""The attributes by which Vivado's block designer groups ports into interfaces.

They are written into the text, because Amaranth gives a signal's attributes to every other name for the same wire.
"""

import re
from collections.abc import Sequence

from pfgen.interface.ports import Port

_BUS_TYPES = {"s_axis": "axis", "m_axis": "axis", "s_axi": "aximm"}
_LONE_SIGNALS = {"aclk": ("clock", "CLK"), "aresetn": ("reset", "RST"), "irq": ("interrupt", "INTERRUPT")}


def with_labels(verilog: str, top: str, ports: Sequence[Port]) -> str:
    """Label each of `ports` where the module `top` declares it."""
    before, heading, rest = verilog.partition(f"module {top}(")
    for port in ports:
        labels = "".join(f'  (* {key} = "{value}" *)\n' for key, value in _attributes(port, ports).items())
        declaration = rf"^(?=  (?:input|output) (?:\[\S+\] )?{port.name};)"
        rest = re.sub(declaration, labels, rest, count=1, flags=re.MULTILINE)
    return before + heading + rest


def _attributes(port: Port, ports: Sequence[Port]) -> dict[str, str]:
    if port.bus:
        info = f"xilinx.com:interface:{_BUS_TYPES[port.bus]}:1.0 {port.bus} {port.signal}"
    else:
        kind, signal = _LONE_SIGNALS[port.name]
        info = f"xilinx.com:signal:{kind}:1.0 {port.name} {signal}"
    buses = ":".join(dict.fromkeys(other.bus for other in ports if other.bus))
    parameter = {
        "aclk": f"ASSOCIATED_BUSIF {buses}, ASSOCIATED_RESET aresetn",
        "aresetn": "POLARITY ACTIVE_LOW",
        "irq": "SENSITIVITY LEVEL_HIGH",
        "s_axi_awaddr": "PROTOCOL AXI4LITE",
    }.get(port.name)
    return {"X_INTERFACE_INFO": info} | ({"X_INTERFACE_PARAMETER": parameter} if parameter else {})
