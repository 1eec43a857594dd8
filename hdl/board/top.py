"""All that goes on a board, short of its pins."""

from amaranth.hdl import ClockDomain, ClockSignal, DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.hdl.board.link import Link
from pfgen.hdl.board.uart import UartReceiver, UartTransmitter
from pfgen.hdl.control.controlled_filter import build_filter
from pfgen.hdl.verilog.export import convert
from pfgen.support import progress

BOARD_TOP = "pfgen_board"


class BoardTop(wiring.Component):
    """The core behind a UART of `divisor` clocks a bit. `busy` is high from a request to the end of its reply."""

    def __init__(self, design: Design, divisor: float) -> None:
        self._design = design
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "busy": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart_receiver = receiver = UartReceiver(self._divisor)
        m.submodules.uart_transmitter = transmitter = UartTransmitter(self._divisor)
        m.submodules.link = link = Link(self._design)
        core = build_filter(self._design, sized=False)
        # The core's reset reaches all over the device, so it comes straight from a register.
        m.domains.restarted = restarted = ClockDomain(local=True)
        m.d.comb += [restarted.clk.eq(ClockSignal()), restarted.rst.eq(link.restart)]
        m.submodules.core = DomainRenamer(restarted.name)(core)
        if self._design.control != "none":
            wiring.connect(m, link.control, core.control)
        wiring.connect(m, receiver.o, link.received)
        wiring.connect(m, link.inputs, core.i)
        wiring.connect(m, core.o, link.estimates)
        wiring.connect(m, link.to_send, transmitter.i)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]
        m.d.sync += self.busy.eq(link.busy | ~transmitter.i.ready)
        return m


def board_verilog(design: Design, divisor: float) -> str:
    """The module `BOARD_TOP`. The emulator simulates the very text that goes into a bitstream."""
    with progress.task("Generating Verilog"):
        return convert(BoardTop(design, divisor), BOARD_TOP)
