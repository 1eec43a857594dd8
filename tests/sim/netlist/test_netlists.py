"""What Yosys makes of a core still equals golden. benchmarks/netlists.py has every family and scheme."""

from dataclasses import replace

import pytest
from amaranth.build import Clock, Pins, Resource
from amaranth_boards.icebreaker import ICEBreakerPlatform

import pfgen as pf
from pfgen.engines.netlist import check_board_netlist
from pfgen.synth.bitstream import synthesise_board
from pfgen.synth.devices.boards import find_board
from pfgen.synth.devices.targets import TARGETS

DESIGN = pf.Design("linear", particles=16, lanes=1, outputs="mean", bits=12)


def test_a_cores_netlist_equals_golden():
    result = pf.verify(DESIGN, steps=8, simulator="icarus", netlist="ecp5-25f")
    assert (result.steps, result.mismatches, result.latency_cycles) == (8, 0, DESIGN.latency_cycles)


def test_a_family_without_models_is_refused():
    with pytest.raises(pf.PfgenError, match="no models of the cells of xc5v"):
        pf.verify(DESIGN, netlist="xc5v")


class SlowBoard(ICEBreakerPlatform):
    """Few clocks a bit make the simulation short."""

    default_clk = "slow"
    resources = (*ICEBreakerPlatform.resources, Resource("slow", 0, Pins("44", dir="i"), Clock(5e6)))


def test_an_ice40_board_equals_golden_at_its_pins():
    board = find_board(SlowBoard)
    synthesis, _ = synthesise_board(DESIGN, board, board.target)
    assert check_board_netlist(DESIGN, board, synthesis, "icarus") == 3


@pytest.mark.slow
def test_without_padded_tables_that_board_gets_no_bitstream(tmp_path, monkeypatch):
    target = TARGETS["ice40-up5k"]
    unpadded = replace(target.family, macros=("PFGEN_UNPADDED",))
    monkeypatch.setitem(TARGETS, target.name, replace(target, family=unpadded))
    with pytest.raises(pf.CheckFailed, match="differs from golden, so no bitstream was written: step"):
        pf.board(DESIGN, SlowBoard, tmp_path / "board", simulator="icarus")
    assert not list(tmp_path.iterdir())
