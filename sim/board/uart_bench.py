"""A host's UART in Verilog, wired to the board top, and the cocotb coroutine that works it.

It shares no logic with the board's own UART. cocotb wakes once a byte: the top bit of `offer` and of `report` flips
for each new one.
"""

import math
from multiprocessing.connection import Connection
from typing import Any

import cocotb
from cocotb.triggers import Timer

from pfgen.errors import CheckFailed
from pfgen.link.protocol import BITS_PER_BYTE, END
from pfgen.sim.core.drivers import CLOCK_NS
from pfgen.sim.simulator.simulators import TOP

_POWER_ON_BYTES = 12
"""No platform's power-on reset lasts as long as this many bytes."""

_BENCH = """
module {top};
    reg clock = 0;
    always #{half_period} clock = !clock;

    reg [8:0] offer /* verilator public_flat_rw */ = 0;
    reg [8:0] report /* verilator public_flat_rd */ = 0;
    wire busy /* verilator public_flat_rd */;

    // Times count thousandths of a clock from the start of a byte, as a bit need not last whole clocks.
    localparam CLOCK = 1000, BIT = {bit_time};
    reg [9:0] outgoing = 10'h3ff;
    reg [7:0] incoming = 0;
    reg taken = 0;
    integer sending = 0, hearing = 0;
    wire from_board;

    // There is no reset: like an FPGA just configured, the board starts from its initial values.
    {board} board(.clk(clock), .rst(1'b0), .rx(outgoing[sending / BIT]), .tx(from_board), .busy(busy));

    always @(posedge clock) begin
        if (offer[8] != taken) begin
            taken <= offer[8];
            outgoing <= {{1'b1, offer[7:0], 1'b0}};
            sending <= 0;
        end else if (sending < 9 * BIT)
            sending <= sending + CLOCK;

        if (hearing != 0 || !from_board) hearing <= hearing + CLOCK;
        if ((hearing + BIT / 2) % BIT < CLOCK) begin
            incoming <= {{from_board, incoming[7:1]}};
            if (hearing / BIT == 9) begin
                hearing <= 0;
                if (from_board) report <= {{!report[8], incoming}};
            end
        end
    end
endmodule
"""


def uart_bench(board: str, divisor: float) -> str:
    """The bench for the module `board`, at `divisor` clocks a bit."""
    return _BENCH.format(top=TOP, board=board, half_period=CLOCK_NS // 2, bit_time=round(1000 * divisor))


async def drive_uart(dut: Any, channel: Connection, divisor: float, patience: int, at_pins: bool) -> None:
    """Send each string of bytes with no gaps, and answer with all that the board sent before it fell idle.

    A board that is busy for `patience` clocks more has hung. Seen `at_pins`, it has a power-on reset to wait for and
    no `busy`, so it is idle once it has sent a whole frame.
    """
    byte_clocks = math.ceil(BITS_PER_BYTE * divisor)
    byte_time = Timer(byte_clocks * CLOCK_NS, "ns")
    heard = bytearray()
    for _ in range(_POWER_ON_BYTES if at_pins else 1):
        await byte_time
    cocotb.start_soon(_listen(dut, heard))
    flip = 0
    while True:
        sent = channel.recv()
        for byte in sent:
            flip ^= 1
            dut.offer.value = flip << 8 | byte
            await byte_time
        for _ in range(0, patience, byte_clocks):
            await byte_time
            has_replied = not sent or heard.count(END) == 2
            if has_replied if at_pins else not dut.busy.value:
                break
        else:
            raise CheckFailed(f"The simulated board hung: it had not answered {patience:,} clocks after a request.")
        channel.send(bytes(heard))
        heard.clear()


async def _listen(dut: Any, heard: bytearray) -> None:
    while True:
        await dut.report.value_change
        heard.append(int(dut.report.value) & 0xFF)
