"""Joins the board top to a board's pins, with amaranth-boards."""

import pkgutil
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import ClockSignal, Elaboratable, Instance, Module, ResetSignal
from amaranth.lib import io

from pfgen.errors import PfgenError
from pfgen.hdl.board.top import BOARD_TOP
from pfgen.synth.devices.boards import Board

PINS_TOP = "top"
_CONSTRAINT_FORMATS = {"ecp5": "lpf", "ice40": "pcf"}


@dataclass(frozen=True)
class Pinout:
    verilog: str
    """The module `PINS_TOP`: I/O buffers and the power-on reset, around one instance of `BOARD_TOP`."""
    constraints: str
    """The pins' places and the clock's rate."""


class _Pins(Elaboratable):
    def elaborate(self, platform: Any) -> Module:
        m = Module()
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx_pin = rx = io.Buffer("i", uart.rx)
        m.submodules.tx_pin = tx = io.Buffer("o", uart.tx)
        m.submodules.led_pin = led = io.Buffer("o", platform.request("led", 0, dir="-"))
        reset = ResetSignal(allow_reset_less=True)
        m.submodules.core = Instance(BOARD_TOP, i_clk=ClockSignal(), i_rst=reset, i_rx=rx.i, o_tx=tx.o, o_busy=led.o)
        return m


def pinout(board: Board) -> Pinout:
    try:
        platform = pkgutil.resolve_name(board.platform)()
    except ImportError:
        raise PfgenError(
            "amaranth-boards is not installed. Install pfgen with its `synth` extra (or run "
            "`pip install amaranth-boards`)."
        ) from None
    files = platform.prepare(_Pins(), PINS_TOP, emit_src=False, debug_verilog=True).files
    return Pinout(files[f"{PINS_TOP}.debug.v"], files[f"{PINS_TOP}.{_CONSTRAINT_FORMATS[board.target.family]}"])
