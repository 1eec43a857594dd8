"""`pfgen synth` on a small core."""

import json

import pytest

import pfgen
from pfgen.cli.main import main

SMALL = ["synth", "growth", "--lanes", "1"]


@pytest.fixture(scope="module")
def report():
    return pfgen.synthesise(pfgen.Design("growth", lanes=1))


def test_one_lane_of_growth_stays_small(report):
    assert report.total.luts <= 4000
    assert 0 < report.total.dsps <= 12
    assert report.total.ffs <= 4500
    assert 0 < report.total.brams <= 24


def test_json_and_markdown_agree_and_rows_add_up(report, tmp_path, capsys):
    folder = tmp_path / "my report; $x"
    assert main([*SMALL, "--json", "-o", str(folder)]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads((folder / "report.json").read_text())
    for resource in ("luts", "ffs", "brams", "dsps"):
        assert printed[resource] == sum(block[resource] for block in printed["blocks"].values())
    assert printed["blocks"].keys() >= {"proposal", "weight", "lfsr", "estimator"}
    assert printed["shares"]["luts"] == pytest.approx(printed["luts"] / 83_640)
    assert printed["cycles_per_step"] == report.design.cycles_per_step
    assert printed["fmax_mhz"] is printed["step_us"] is None
    assert f"| **Total** | {printed['luts']:,} | {printed['ffs']:,} |" in (folder / "report.md").read_text("utf-8")


def test_a_bad_target_leaves_no_folder(tmp_path, capsys):
    assert main([*SMALL, "--target", "xc7", "--route", "-o", str(tmp_path / "report")]) == 2
    assert "cannot route for xc7" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
