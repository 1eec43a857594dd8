"""What a report says, given the tools' results."""

from pathlib import Path

import pytest

import pfgen
from pfgen.cli.main import main
from pfgen.synth.devices.resources import Resources
from pfgen.synth.devices.targets import TARGETS
from pfgen.synth.flow import Implementation
from pfgen.synth.report.report import Report
from pfgen.synth.tools.nextpnr import PathStep, Routing
from pfgen.synth.tools.yosys import Synthesis

INSTANCES = {"proposal0": Resources(luts=900, dsps=2), "weight0": Resources(luts=1200, brams=1, dsps=7)}


def report_on(target, routing=None, **options):
    synthesis = Synthesis(TARGETS[target], INSTANCES, "yosys 1", {}, Path())
    return Report(pfgen.Design("linear", **options), Implementation(synthesis, routing))


def test_a_step_takes_the_period_at_the_routed_clock():
    report = report_on("ecp5-85f", Routing(125, (PathStep("weight0.square", 2, 5, 3),), {}, 1, "nextpnr 1", Path()))
    period = report.design.cycles_per_step
    assert report.as_dict()["step_us"] == pytest.approx(period * 0.008)
    for text in (str(report), report.markdown()):
        assert f"{period} clocks = N/P + {period - 256}" in text
        assert "125.0 MHz" in text
        assert "weight0.square" in text


def test_only_a_biased_scheme_gets_a_note():
    assert "is biased" in str(report_on("xc5v", scheme="iimh"))
    assert "is biased" not in str(report_on("xc5v"))


def test_a_core_that_does_not_fit_is_reported_with_remedies_and_status_1(monkeypatch, capsys):
    monkeypatch.setattr(pfgen, "synthesise", lambda *arguments, **options: report_on("ice40-up5k"))
    assert main(["synth", "linear", "--target", "ice40-up5k"]) == 1
    printed = capsys.readouterr()
    assert "112.5%" in printed.out
    assert "9 DSPs and the device has 8; the largest user is weight. Try fewer --lanes" in printed.err
    assert "LUTs" not in printed.err
