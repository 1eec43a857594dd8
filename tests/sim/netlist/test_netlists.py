"""What Yosys makes of a core still equals golden. benchmarks/netlists.py has more schemes and widths."""

import dataclasses

import pytest

import pfgen as pf
from pfgen.synth.devices.boards import BOARDS

DESIGN = pf.Design("linear", particles=16, lanes=1, outputs="mean", bits=12)


@pytest.mark.parametrize("target", ["ecp5-25f", "xc7a35t"])
def test_a_cores_netlist_equals_golden(target):
    result = pf.verify(DESIGN, steps=8, simulator="icarus", netlist=target)
    assert (result.steps, result.mismatches, result.latency_cycles) == (8, 0, DESIGN.latency_cycles)


def test_a_family_without_models_is_refused():
    with pytest.raises(pf.PfgenError, match="no models of the cells of xc5v"):
        pf.verify(DESIGN, netlist="xc5v")


def test_an_ice40_board_with_a_pll_equals_golden_at_its_pins(tmp_path):
    built = pf.board(DESIGN, "icebreaker", tmp_path, clock_mhz=18, simulator="icarus")
    assert built.netlist_steps == 3
    assert built.fmax_mhz > built.as_dict()["clock_mhz"] == 18


def test_without_padded_tables_that_board_gets_no_bitstream(tmp_path, monkeypatch):
    board = BOARDS["icebreaker"]
    unpadded = dataclasses.replace(board.target.family, macros=("PFGEN_UNPADDED",))
    target = dataclasses.replace(board.target, family=unpadded)
    monkeypatch.setitem(BOARDS, "icebreaker", dataclasses.replace(board, target=target))
    with pytest.raises(pf.CheckFailed, match="differs from golden, so no bitstream was written: step"):
        pf.board(DESIGN, "icebreaker", tmp_path / "board", simulator="icarus")
    assert not list(tmp_path.iterdir())
