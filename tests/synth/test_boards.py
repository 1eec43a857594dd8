"""Finding a board, and setting up its PLL."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from amaranth_boards.icebreaker import ICEBreakerPlatform
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.synth.devices.boards import find_board, listed_boards
from pfgen.synth.devices.clocking import ResetAfterLock
from pfgen.synth.devices.targets import target_with

EXAMPLE = Path(__file__).parents[2] / "examples" / "boards" / "orangecrab_with_uart.py"


def test_every_chip_that_amaranth_routes_is_a_target():
    from amaranth.vendor import LatticePlatform, SiliconBluePlatform

    for chip in [*LatticePlatform._nextpnr_device_options, *SiliconBluePlatform._nextpnr_device_options]:
        assert target_with(chip).chip == chip
        assert target_with(chip).routes


@pytest.mark.parametrize(
    ("choice", "options"),
    [
        ("ULX3S-12F", "--12k --speed 6 --package CABGA381"),
        ("amaranth_boards.ecpix5:ECPIX585Platform", "--um5g-85k --speed 8 --package CABGA554"),
        (f"{EXAMPLE}:OrangeCrabWithUart", "--25k --speed 8 --package CSFBGA285"),
        (ICEBreakerPlatform, "--up5k --package sg48"),
    ],
)
def test_each_way_of_naming_a_board_gives_its_own_chip(choice, options):
    assert " ".join(find_board(choice).target.nextpnr_options).startswith(options)


def test_the_list_has_boards_of_every_kind_and_none_that_lacks_a_uart():
    boards = pf.catalogue().boards
    kinds = {
        name: boards[name]["builds"] for name in ("icesugar", "arty_a7_100", "nexys4ddr", "de10_nano", "tang_nano_9k")
    }
    assert list(kinds.values()) == ["bitstream"] + ["project"] * 4
    assert "fomu_pvt" not in boards
    assert not {board.make_platform().toolchain for board in listed_boards().values()} & {"Diamond", "Radiant"}


@pytest.mark.parametrize(
    ("choice", "clock_mhz", "message"),
    [
        ("arty_a7", None, "Choose from: arty_a7_35, arty_a7_100"),
        ("fomu_pvt", None, "no resource `uart`.*FILE.py:CLASS"),
        ("tinyfpga_ax1", None, "no default clock"),
        ("absent.py:Board", None, "Cannot read the board absent.py"),
        ("broken.py:Board", None, "Cannot load the board broken.py:Board: NameError"),
        ("broken.py", None, "Name the platform's class too"),
        ("absent_module:Board", None, "No module named 'absent_module'"),
        ("amaranth_boards.icebreaker:IceBreakerPlatform", None, "Did you mean 'ICEBreakerPlatform'"),
        ("amaranth.vendor:XilinxPlatform", None, "(Cannot make the platform|Unknown platform class)"),
        ("icebreaker", 10, "The nearest is --clock 16.125"),
        ("ulx3s", 3.125, "the serial link needs 5"),
        ("ulx3s", float("nan"), "--clock must be"),
        ("de10_lite", 80, "Leave out --clock to run at 50 MHz"),
    ],
)
def test_a_board_that_cannot_serve_is_explained(choice, clock_mhz, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("broken.py").write_text("oops")
    with pytest.raises(pf.PfgenError, match=message):
        find_board(choice, clock_mhz)


def printed_by(tool, oscillator_mhz, wanted_mhz):
    program = Path(sys.executable).with_name(f"yowasp-{tool}")
    return subprocess.check_output([program, "-i", str(oscillator_mhz), "-o", str(wanted_mhz)], text=True)


@pytest.mark.parametrize(("name", "mhz"), [("ulx3s", 100), ("ulx3s", 80), ("ecpix5_85", 60), ("ecp5_5g_evn", 132)])
def test_an_ecp5_pll_is_set_as_ecppll_sets_it(name, mhz):
    board = find_board(name, mhz)
    theirs = re.findall(r"divisor: (\d+)", printed_by("ecppll", board.oscillator_mhz, mhz))
    ours = [board.pll.settings[f"p_{divider}_DIV"] for divider in ("CLKI", "CLKFB", "CLKOP")]
    assert ours[:2] == [int(number) for number in theirs[:2]]
    assert abs(ours[2] - int(theirs[2])) <= 1


@pytest.mark.parametrize(
    ("name", "mhz"), [("icebreaker", 20), ("icebreaker", 48), ("blackice", 40), ("nandland_go", 50)]
)
def test_an_ice40_pll_is_set_as_icepll_sets_it(name, mhz):
    board = find_board(name, mhz)
    theirs = re.findall(r"(DIV.|FILTER_RANGE): +(\d+)", printed_by("icepll", board.oscillator_mhz, mhz))
    assert [board.pll.settings[f"p_{setting}"] for setting, _ in theirs] == [int(number) for _, number in theirs]
    assert len(theirs) == 4


@given(st.floats(10, 300))
def test_an_mmcm_stays_inside_its_limits(mhz):
    settings = find_board("arty_a7_35", mhz).pll.settings
    vco_mhz = 1000 / settings["p_CLKIN1_PERIOD"] / settings["p_DIVCLK_DIVIDE"] * settings["p_CLKFBOUT_MULT_F"]
    assert 599.99 <= vco_mhz <= 1200.01
    assert vco_mhz / settings["p_CLKOUT0_DIVIDE_F"] == pytest.approx(mhz, rel=0.02)


def test_reset_holds_until_lock_has_lasted_and_returns_when_it_is_lost():
    locked, m = Signal(), Module()
    m.submodules.timer = timer = ResetAfterLock(locked, 20, "sync")
    resets = []

    async def bench(context):
        for level in [0] * 50 + [1] * 19 + [0] + [1] * 50 + [0] + [1] * 10:
            context.set(locked, level)
            resets.append(context.get(timer.reset))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert all(resets[:90]) and not any(resets[110:120]) and all(resets[125:])
