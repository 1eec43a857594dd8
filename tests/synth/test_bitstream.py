"""The way from Verilog to a bitstream, with small modules in the board top's place. Whole cores take minutes, and are
in benchmarks/boards.py."""

import json
import shlex
import subprocess

import pytest

import pfgen as pf
from pfgen.api import board as api
from pfgen.synth import bitstream
from pfgen.synth.devices.boards import BOARDS
from pfgen.synth.tools.nextpnr import check_logic_cells

DESIGN = pf.Design("growth", particles=16, lanes=1)
SHIFTER = """
module pfgen_board(input clk, input rst, input rx, output tx, output reg busy);
  reg [WIDTH-1:0] bits;
  assign tx = bits[WIDTH-1];
  always @(posedge clk) begin
    bits <= {bits, rx};
    busy <= ^(RESULT);
  end
endmodule
"""


@pytest.fixture
def build(tmp_path, monkeypatch):
    def call(board, width, result, **options):
        verilog = SHIFTER.replace("WIDTH", str(width)).replace("RESULT", result)
        monkeypatch.setattr(bitstream, "board_verilog", lambda design, divisor: verilog)
        monkeypatch.setattr(api, "check_board_netlist", lambda *arguments: 0)
        monkeypatch.setattr(api, "assess", lambda design: None)
        return pf.board(DESIGN, board, tmp_path / "my board", **options)

    return call


@pytest.mark.slow_cases("ulx3s")
@pytest.mark.parametrize(
    ("board", "preamble", "loader"),
    [("icebreaker", "7eaa997e", ["iceprog"]), ("ulx3s", "ffffbdb3", ["openFPGALoader", "-b", "ulx3s"])],
)
def test_a_bitstream_comes_with_its_design_and_its_load_command(build, board, preamble, loader):
    built = build(board, 4, "bits")
    assert bytes.fromhex(preamble) in built.bitstream.read_bytes()[:100]
    assert pf.load_design("growth", built.design_file) == DESIGN
    assert shlex.split(built.as_dict()["load_command"]) == [*loader, str(built.bitstream)]
    assert built.load_command in str(built)
    assert built.fmax_mhz > BOARDS[board].clock_mhz


def test_nextpnr_finds_the_asked_rate_in_the_plls_settings_and_times_the_reset(build, monkeypatch):
    routings, route = [], api.route_board
    monkeypatch.setattr(api, "route_board", lambda *arguments: routings.append(route(*arguments)) or routings[0])
    built = build("ulx3s_12f", 4, "{bits, rst}", clock_mhz=80)
    (clock,) = json.loads((routings[0].folder / "report.json").read_text())["fmax"].values()
    assert clock["constraint"] == pytest.approx(built.board.clock_mhz) == 80
    assert "clocking.timer.reset" in routings[0].arrivals_ns


def test_another_board_is_loaded_in_its_platforms_own_way(build, tmp_path, monkeypatch):
    built = build("ice40_hx8k_b_evn", 4, "bits")
    loader = tmp_path / "loader"
    loader.write_text(f'#!/bin/sh\nfor file; do :; done\ncp "$file" "{tmp_path}/loaded"\n')
    loader.chmod(0o755)
    monkeypatch.setenv("ICEPROG", str(loader))
    subprocess.run(built.load_command, shell=True, check=True)
    assert (tmp_path / "loaded").read_bytes() == built.bitstream.read_bytes()


def test_a_missed_clock_gives_no_bitstream(build, tmp_path):
    with pytest.raises(pf.CheckFailed, match=r"reaches \d+\.\d+ MHz, and the clock of icebreaker is 12 MHz"):
        build("icebreaker", 24, "bits[23:12] % bits[11:0]")
    assert not list(tmp_path.iterdir())


def test_what_does_not_fit_is_named_with_a_remedy(build, tmp_path):
    products = ", ".join(f"32'd0 | bits[{low}+:16] * bits[{low + 16}+:16]" for low in range(9))
    with pytest.raises(pf.CheckFailed, match=r"needs 9 DSPs and the device has 8.*fewer --lanes"):
        build("icebreaker", 40, f"{{{products}}}")
    assert not list(tmp_path.iterdir())


def test_running_out_of_cells_in_placement_is_named_too():
    line, target = "Info: \t         ICESTORM_LC:    {}/   5280   101%", BOARDS["icebreaker"].target
    check_logic_cells(line.format(5280), target)
    with pytest.raises(pf.CheckFailed, match=r"5,360 logic cells and the device has 5,280.*fewer --bits"):
        check_logic_cells(line.format(5360), target)
