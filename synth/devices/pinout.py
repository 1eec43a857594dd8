"""Joins the board top to a board's pins and clock, through its Amaranth platform."""

import warnings
from typing import Any

from amaranth.build import ResourceError
from amaranth.hdl import ClockDomain, ClockSignal, Elaboratable, Instance, Module, ResetSignal, Signal
from amaranth.lib import io

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.hdl.board.top import BOARD_TOP
from pfgen.hdl.verilog.export import amaranth_yosys
from pfgen.synth.devices.boards import Board
from pfgen.synth.devices.clocking import PllClock
from pfgen.synth.devices.platforms import pad_of
from pfgen.synth.families.family import Pll

PINS_TOP = "pfgen"
"""The top module, and the stem of the files that a platform writes."""
PINS_VERILOG = f"{PINS_TOP}.debug.v"
"""Every toolchain's project has this copy of it."""

BUILD_SCRIPT = f"build_{PINS_TOP}.sh"
WRAPPER = "pfgen_on_board"

_FAIL_IF_SLOW = (
    'phys_opt_design; if {[get_property SLACK [get_timing_paths]] < 0} {error "The design misses its clock"}'
)
_TABLES_IN_RAM = 'set_global_assignment -name INTERNAL_FLASH_UPDATE_MODE "SINGLE IMAGE WITH ERAM"'


class _Pins(Elaboratable):
    """I/O buffers, the clock and the reset, around one instance of `BOARD_TOP`."""

    def __init__(self, pll: Pll | None) -> None:
        self._pll = pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._pll:
            m.domains.sync = ClockDomain()
            m.submodules.clocking = PllClock(self._pll)
        uart, busy = platform.request("uart", 0, dir="-"), Signal()
        m.submodules.rx_pin = rx = io.Buffer("i", uart.rx)
        m.submodules.tx_pin = tx = io.Buffer("o", uart.tx)
        if led := _spare_led(platform):
            m.submodules.led_pin = lamp = io.Buffer("o", led)
            m.d.comb += lamp.o.eq(busy)
        reset = ResetSignal(allow_reset_less=True)
        m.submodules.core = Instance(BOARD_TOP, i_clk=ClockSignal(), i_rst=reset, i_rx=rx.i, o_tx=tx.o, o_busy=busy)
        return m


def _spare_led(platform: Any) -> io.PortLike | None:
    """LED 0, unless there is none, or it shares its pin with the UART."""
    try:
        led = platform.request("led", 0, dir="-")
    except ResourceError:
        return None
    return led if isinstance(led, io.PortLike) and led.direction is not io.Direction.Input else None


def platform_files(board: Board, verilog: str) -> dict[str, bytes]:
    """The platform's own project for `verilog`, which has the module `BOARD_TOP`: sources, constraints and scripts."""
    platform = board.make_platform()
    if (platform.default_clk, 0) not in platform.resources:
        warnings.warn(
            f"The clock of {board.name} is inside the FPGA. The serial link fails if it is more than 3% off its rate.",
            PfgenWarning,
            stacklevel=2,
        )
    platform.add_file(f"{BOARD_TOP}.v", verilog)
    try:
        with amaranth_yosys():
            plan = platform.prepare(_Pins(board.pll), PINS_TOP, emit_src=False, debug_verilog=True, **_extras(platform))
    except PfgenError:
        raise
    except Exception as error:
        raise PfgenError(f"The platform of {board.name} cannot be built: {type(error).__name__}: {error}") from None
    return {name: text.encode() if isinstance(text, str) else text for name, text in plan.files.items()}


def simulation_wrapper(board: Board) -> str:
    """The module `WRAPPER`, which has the ports of `BOARD_TOP`, and works the pins of `PINS_TOP` as the board would."""
    platform = board.make_platform()
    uart = platform.request("uart", 0, dir="-")
    inputs = [(uart.rx, "rx")]
    for resource, level in ((platform.default_clk, "clk"), (platform.default_rst, "1'b0")):
        if (resource, 0) in platform.resources:
            inputs.append((platform.request(resource, dir="-"), level))
    levels = {pad_of(port).name: "!" * port.invert[0] + level for port, level in inputs}
    tx_pin = pad_of(uart.tx).name
    lines = [
        f"module {WRAPPER}(input clk, rst, rx, output tx, busy);",
        *(f"  wire {pin} = {level};" for pin, level in levels.items()),
        f"  wire {tx_pin};",
        f"  assign tx = {'!' * uart.tx.invert[0]}{tx_pin};",
        f"  {PINS_TOP} device({', '.join(f'.{pin}({pin})' for pin in [*levels, tx_pin])});",
        "endmodule\n",
    ]
    return "\n".join(lines)


def _extras(platform: Any) -> dict[str, str]:
    """Vivado writes a bitstream that misses its clock, and a MAX 10 loads no RAM contents, unless told otherwise."""
    if platform.toolchain == "Vivado":
        return {"script_after_route": _FAIL_IF_SLOW}
    if platform.toolchain == "Quartus" and platform.device.startswith("10M"):
        return {"add_settings": _TABLES_IN_RAM}
    return {}
