"""All that goes on a board, short of its pins."""

from amaranth.hdl import Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.board.link import Link
from pfgen.hdl.board.uart import UartReceiver, UartTransmitter
from pfgen.hdl.filter import Filter
from pfgen.hdl.verilog.export import convert
from pfgen.support import progress

BOARD_TOP = "pfgen_board"


class BoardTop(wiring.Component):
    """The core behind a UART of `divisor` clocks a bit. `busy` is high from a request to the end of its reply."""

    def __init__(self, design: Design, divisor: int) -> None:
        self._design = design
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "busy": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart_receiver = receiver = UartReceiver(self._divisor)
        m.submodules.uart_transmitter = transmitter = UartTransmitter(self._divisor)
        m.submodules.link = link = Link(self._design)
        core = Filter(self._design)
        m.submodules.core = ResetInserter(link.restart)(core)
        wiring.connect(m, receiver.o, link.received)
        wiring.connect(m, link.inputs, core.i)
        wiring.connect(m, core.o, link.estimates)
        wiring.connect(m, link.to_send, transmitter.i)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]
        m.d.sync += self.busy.eq(link.busy | ~transmitter.i.ready)
        return m


def board_verilog(design: Design, divisor: int) -> str:
    """The module `BOARD_TOP`. The emulator simulates the very text that goes into a bitstream."""
    with progress.task("Generating Verilog"):
        return convert(BoardTop(design, divisor), BOARD_TOP)
