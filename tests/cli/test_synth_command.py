"""`pfgen synth` on a small core."""

import json
import re
import warnings
from dataclasses import replace

import pytest

import pfgen
from pfgen.cli.main import main
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import TARGETS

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


def test_the_estimate_needs_no_yosys_and_is_near_its_report(report, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("YOSYS", str(tmp_path / "missing"))
    assert main([*SMALL, "--estimate", "--json", "-o", str(tmp_path)]) == 0
    printed, real = json.loads(capsys.readouterr().out), report.as_dict()
    assert printed.keys() == real.keys()
    assert printed["luts"] == sum(block["luts"] for block in printed["blocks"].values())
    for found, exact in (
        (printed, real),
        *((printed["blocks"][n], real["blocks"][n]) for n in ("proposal", "estimator")),
    ):
        assert (found["luts"], found["ffs"]) == pytest.approx((exact["luts"], exact["ffs"]), rel=0.2)
        assert (found["brams"], found["dsps"]) == (exact["brams"], exact["dsps"])
    assert "estimated, not synthesised" in (tmp_path / "report.md").read_text("utf-8")


def test_an_estimate_says_what_does_not_fit_and_cannot_be_routed(capsys):
    assert main([*SMALL, "--estimate", "--details", "--target", "ice40-hx1k"]) == 1
    assert "By this estimate the core does not fit ice40-hx1k" in capsys.readouterr().err
    assert main([*SMALL, "--estimate", "--filters", "8", "--target", "ice40-up5k"]) == 1
    assert re.search("block RAMs and .* Try fewer --filters, fewer --particles", capsys.readouterr().err)
    assert main([*SMALL, "--estimate", "--route"]) == 2
    assert "--estimate or --route" in capsys.readouterr().err


def test_growth_at_16_bits_is_estimated_to_fit_an_up5k():
    design = pfgen.Design("growth", lanes=1, particles=256, bits=16, outputs="mean")
    assert pfgen.synthesise(design, "ice40-up5k", estimate=True).fits


def test_generate_gives_the_estimate_and_warns_only_if_no_device_would_do(tmp_path, monkeypatch):
    design = pfgen.Design("linear", particles=16, lanes=1, outputs="mean")
    total = pfgen.synthesise(design, estimate=True).total
    tiny = replace(TARGETS["ecp5-85f"], capacity=Resources(100, 10_000, 100, 100))
    monkeypatch.setattr("pfgen.api.generate.TARGETS", {**TARGETS, "ecp5-85f": tiny})
    with warnings.catch_warnings(action="error"):
        generated = pfgen.generate(design, tmp_path)
    assert re.search(rf"Total +{total.luts:,} ", str(generated))
    assert generated.as_dict()["estimate"]["luts"] == total.luts
    monkeypatch.setattr("pfgen.api.generate.TARGETS", {"ecp5-85f": tiny})
    with pytest.warns(pfgen.PfgenWarning, match=r"fit no listed device.* LUTs and the device has 100;.* Try fewer"):
        assert pfgen.generate(design, tmp_path).files[0].exists()


def test_a_bad_target_leaves_no_folder(tmp_path, capsys):
    assert main([*SMALL, "--target", "xc7", "--route", "-o", str(tmp_path / "report")]) == 2
    assert "cannot route for xc7" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
