"""Projects for the vendors' tools: their pins are the platform's, and their Verilog filters."""

import re
from pathlib import Path

import pytest
from amaranth_boards.arty_a7 import ArtyA7_35Platform
from amaranth_boards.de10_lite import DE10LitePlatform

import pfgen as pf
from pfgen.api import board as api
from pfgen.sim.board.emulated_board import Pins
from pfgen.sim.board.trial import first_mismatch
from pfgen.synth.devices.pinout import WRAPPER, simulation_wrapper

DESIGN = pf.Design("linear", particles=16, lanes=1, outputs="mean", bits=12)
VIVADO = "pfgen.xdc", r'set_property LOC (?P<pin>\w+) \[get_ports "(?P<port>\w+)__io"\]'
QUARTUS = "pfgen.qsf", r'set_location_assignment -to "(?P<port>\w+)__io" PIN_(?P<pin>\w+)'


def pins_of(platform):
    rx, tx = (signal.ios[0].names[0] for signal in platform.lookup("uart").ios)
    others = filter(None, [platform.default_clk, platform.default_rst, "led"])
    return {"uart_0__rx": rx, "uart_0__tx": tx} | {
        f"{name}_0": platform.lookup(name).ios[0].names[0] for name in others
    }


@pytest.mark.slow_cases("arty_a7_35-None")
@pytest.mark.parametrize(
    ("name", "clock_mhz", "platform", "constraints", "setting"),
    [
        ("arty_a7_35", None, ArtyA7_35Platform, VIVADO, "-period 10.0"),
        ("arty_a7_35", 12.5, ArtyA7_35Platform, VIVADO, "The design misses its clock"),
        ("de10_lite", None, DE10LitePlatform, QUARTUS, "SINGLE IMAGE WITH ERAM"),
    ],
)
def test_a_project_is_whole_and_filters(name, clock_mhz, platform, constraints, setting, tmp_path, monkeypatch):
    monkeypatch.setattr(api, "_estimate", lambda *arguments: None)  # Yosys's count is tested with `synth`.
    monkeypatch.setattr(api, "assess", lambda design: None)
    built = pf.board(DESIGN, name, tmp_path, clock_mhz=clock_mhz)
    texts = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert "No vendor tool has run it" in str(built)
    assert [built.as_dict()[key] for key in ("bitstream", "load_command", "fmax_mhz", "luts")] == [None] * 4
    assert built.build_command.split()[-1] in texts
    assert setting in "".join(texts.values())
    assert "pfgen_board.v" in texts.get("pfgen.tcl", "") + texts.get("pfgen.qsf", "")

    file, pattern = constraints
    assert {found["port"]: found["pin"] for found in re.finditer(pattern, texts[file])} == pins_of(platform())

    cells = Path(__file__).with_name("vendor_cells.v").read_text()
    verilog = texts["pfgen.v"] + texts["pfgen_board.v"] + cells + simulation_wrapper(built.board)
    assert first_mismatch(DESIGN, built.board.divisor, Pins(verilog, WRAPPER), "icarus") is None


def test_a_design_that_is_too_coarse_is_warned_of_and_still_built(tmp_path):
    with pytest.warns(pf.PfgenWarning, match="(?i)fixed point"):
        pf.board(DESIGN.replace(bits=8, parameters={"extent": 2000}), "tang_nano_9k", tmp_path)
    assert (tmp_path / "pfgen.cst").exists()
