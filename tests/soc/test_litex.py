"""The LiteX wrapper in a SoC that has no processor: a testbench is the master of its bus."""

import subprocess

import pytest
from litex.build.generic_platform import GenericPlatform, Pins
from litex.build.io import CRG
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import wishbone

import pfgen as pf
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.registers import IDENTITY, RegisterMap, StepCommand
from pfgen.soc.litex import add_filter

ORIGIN = 0x8000_4000

BENCH = """
`timescale 1ns / 1ps
module bench;
    reg clock = 0, active = 0, write = 0;
    reg [31:0] address = 0, word = 0;
    wire [31:0] answer;
    wire ack, irq;
    soc soc(.clock(clock), .irq(irq), .host_adr(address[31:2]), .host_dat_w(word), .host_dat_r(answer), .host_ack(ack),
        .host_sel(4'hF), .host_cyc(active), .host_stb(active), .host_we(write), .host_cti(3'd0), .host_bte(2'd0));
    always #5 clock = !clock;
    task access(input is_write, input [31:0] at, input [31:0] data);
        begin
            @(negedge clock) {{active, write, address, word}} = {{1'b1, is_write, at, data}};
            while (!ack) @(negedge clock);
            if (!is_write) $display("%0d", answer);
            @(negedge clock) active = 0;
        end
    endtask
    initial begin repeat (4) @(negedge clock); {script} $finish; end
    initial #50000 $finish;
endmodule
"""


@pytest.fixture
def soc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    host = wishbone.Interface(data_width=32, address_width=32)
    platform = GenericPlatform("", [("clock", 0, Pins(1)), ("irq", 0, Pins(1)), *host.get_ios("host")], name="soc")
    soc = SoCMini(platform, 100e6)
    soc.crg = CRG(platform.request("clock"))
    soc.comb += host.connect_to_pads(platform.request("host"), mode="slave")
    soc.bus.add_master("host", host)
    return soc


def test_one_call_puts_the_core_on_the_bus(soc, tmp_path):
    design = pf.Design("linear", particles=16, lanes=1, outputs="mean", control="cpu", stream_bytes=4)
    core = add_filter(soc, design, origin=ORIGIN)
    with pytest.raises(pf.PfgenError, match="already has something called 'tracker'"):
        add_filter(soc, design)
    assert (tmp_path / "build" / "tracker" / "tracker_driver.h").exists()
    soc.comb += soc.platform.request("irq").eq(core.irq)
    soc.finalize()
    soc.platform.finalize(fragment := soc.get_fragment())
    soc.platform.get_verilog(fragment, name="soc", regular_comb=False).write("soc.v")

    step, packet = RegisterMap(design).step, design.encode({"y": 1.5})
    writes = [(step.interrupt, 1), (step.input, packet[0]), (step.command, StepCommand.SEND.value)]
    script = [f"access(1, 32'd{ORIGIN + register.address}, 32'd{word});" for register, word in writes]
    script += ["wait (irq);", *(f"access(0, 32'd{ORIGIN + address}, 0);" for address in (0, step.estimate[0].address))]
    (tmp_path / "bench.v").write_text(BENCH.format(script=" ".join(script)))
    subprocess.run(["iverilog", "bench.v", "soc.v", *(path for path, *_ in soc.platform.sources)], check=True)
    printed = subprocess.run(["vvp", "a.out"], check=True, capture_output=True, text=True, timeout=60).stdout
    assert printed.split()[:2] == [str(IDENTITY), str(GoldenFilter(design).step_packet(packet))]
