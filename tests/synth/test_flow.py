"""Yosys and nextpnr on small Verilog whose size is known by inspection."""

import json
import re
import sys
from dataclasses import replace

import pytest

from pfgen.errors import CheckFailed, PfgenError
from pfgen.synth.devices.resources import Resources
from pfgen.synth.families.ecp5 import ECP5
from pfgen.synth.flow import implement
from pfgen.synth.tools.find import find_nextpnr

VERILOG = """
module parity(input clk, input [31:0] a, output reg [7:0] y);
  always @(posedge clk) y <= a[7:0] ^ a[15:8] ^ a[23:16] ^ a[31:24];
endmodule

module product(input clk, input [31:0] a, output reg [15:0] y);
  wire [7:0] word;
  parity lfsr0(clk, a, word);
  always @(posedge clk) y <= {word ^ a[15:8]} * a[7:0];
endmodule

module store(input clk, input [7:0] from, input [7:0] to, input [15:0] data, output reg [15:0] y);
  (* no_rw_check, ram_style = "block" *) reg [15:0] words [0:255];
  always @(posedge clk) begin
    words[to] <= data;
    y <= words[from];
  end
endmodule

module counter(input clk, output reg [15:0] count);
  always @(posedge clk) count <= count + 1;
endmodule

module top(input clk, input [599:0] wide, output [15:0] y, output [15:0] z);
  wire [15:0] first, count;
  product proposal0(clk, wide[31:0], first);
  product proposal1(clk, wide[63:32], z);
  counter steps(clk, count);
  store memory(clk, count[15:8], count[7:0], first, y);
endmodule
"""


@pytest.mark.slow_cases("xc5v")
@pytest.mark.parametrize("target", ["ecp5-85f", "ice40-up5k", "xc7", "xc5v"])
def test_each_resource_is_counted_in_its_own_block(target):
    synthesis = implement(VERILOG, "top", target).synthesis
    blocks = synthesis.blocks
    assert blocks["lfsr"].luts == 16
    assert blocks["steps"].ffs == 16
    assert 16 <= blocks["steps"].luts <= 18, "a LUT for each bit of the carry chain"
    assert blocks["proposal"].dsps == synthesis.total.dsps == 2
    assert blocks["memory"].brams == synthesis.total.brams == (0.5 if target.startswith("xc") else 1)
    assert sum(blocks.values(), Resources()) == synthesis.total


def test_a_part_without_multipliers_builds_them_from_luts():
    synthesis = implement(VERILOG, "top", "ice40-hx8k").synthesis
    assert (synthesis.total.dsps, synthesis.overflows) == (0, [])
    assert synthesis.blocks["proposal"].luts > 2 * 8 * 8
    assert implement(VERILOG, "top", "ice40-lp384").synthesis.overflows[-1] == "brams"


def test_routing_times_the_slowest_path_with_more_ports_than_pins():
    routing = implement(VERILOG, "top", route=True).routing
    delay = sum(step.logic_ns + step.routing_ns for step in routing.critical_path)
    assert 1000 / delay == pytest.approx(routing.fmax_mhz, rel=0.05)
    assert re.fullmatch(r"proposal\d(\.y| > \S+)", routing.critical_path[-1].signal)
    assert any("MULT18X18D" in step.signal for step in routing.critical_path)
    assert next(iter(routing.arrivals_ns)).startswith("proposal")


def test_counts_agree_with_nextpnr():
    ecp5 = implement(VERILOG, "top", route=True)
    log = (ecp5.routing.folder / "nextpnr-ecp5.log").read_text()
    assert int(re.search(r"Total LUT4s: +(\d+)", log)[1]) == ecp5.synthesis.total.luts
    assert int(re.search(r"Total DFFs: +(\d+)", log)[1]) == ecp5.synthesis.total.ffs

    ice40 = implement(VERILOG, "top", "ice40-up5k", route=True)
    used = json.loads((ice40.routing.folder / "report.json").read_text())["utilization"]
    assert used["ICESTORM_DSP"]["used"] == ice40.synthesis.total.dsps
    assert used["ICESTORM_RAM"]["used"] == ice40.synthesis.total.brams


def test_a_design_that_does_not_fit_is_not_routed():
    nine_products = """module top(input [143:0] a, output [143:0] y);
      genvar i;
      for (i = 0; i < 9; i = i + 1) assign y[16*i +: 16] = a[16*i +: 8] * a[16*i+8 +: 8];
    endmodule"""
    result = implement(nine_products, "top", "ice40-up5k", route=True)
    assert result.synthesis.overflows == ["dsps"]
    assert result.routing is None


def test_results_are_cached_by_content_in_a_folder_of_any_name(tmp_path, monkeypatch):
    implement(VERILOG, "top")  # Lets Yosys compile itself under the shared lock.
    monkeypatch.setenv("PFGEN_CACHE", str(tmp_path / "my données; $HOME 'x'"))
    text = "module top(input clk, input [3:0] a, output reg [3:0] y); always @(posedge clk) y <= a; endmodule"
    log = implement(text, "top").synthesis.folder / "yosys.log"
    log.unlink()
    assert implement(text, "top").synthesis.total.ffs == 4
    assert not log.exists()
    assert implement(text.replace("3:0", "4:0"), "top").synthesis.total.ffs == 5


def test_a_failure_gives_its_cause_and_its_log():
    with pytest.raises(CheckFailed, match=r"yosys failed: design\.v:1: syntax error") as failure:
        implement("module top(; endmodule", "top")
    with open(str(failure.value).rpartition("Its log is ")[2]) as log:
        assert "syntax error" in log.read()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "ecp5"}, "Did you mean 'ecp5-85f'"),
        ({"target": "xc7", "route": True}, "Leave out --route"),
        ({"route": True, "route_seed": 0}, "from 1 to"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(PfgenError, match=message):
        implement(VERILOG, "top", **options)


@pytest.mark.parametrize(
    ("banner", "version"),
    [
        ("nextpnr-0.9", "nextpnr-0.9"),
        ('"nextpnr-ecp5" -- Next Generation Place and Route (Version 0.11.1)', "nextpnr-ecp5 0.11.1"),
    ],
)
def test_a_native_nextpnr_is_preferred(tmp_path, monkeypatch, banner, version):
    program = tmp_path / "nextpnr-ecp5"
    program.write_text(f"#!{sys.executable}\nprint({banner!r})\n")
    program.chmod(0o755)
    monkeypatch.delenv("NEXTPNR_ECP5", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (find_nextpnr(ECP5).command, find_nextpnr(ECP5).version) == ((str(program),), version)


def test_a_missing_tool_is_named_with_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(PfgenError, match=r"nextpnr-nexus is not installed.*`synth` extra"):
        find_nextpnr(replace(ECP5, router=replace(ECP5.router, program="nextpnr-nexus")))
    monkeypatch.setenv("YOSYS", "no-such-yosys")
    with pytest.raises(PfgenError, match="YOSYS names no-such-yosys"):
        implement(VERILOG, "top")
