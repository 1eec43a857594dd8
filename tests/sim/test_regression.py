import math
import re

import numpy as np
import pytest

import pfgen
from pfgen.hdl.verilog import export
from pfgen.sim.core.drivers import Timing
from pfgen.sim.core.scoreboard import Mismatch, Scoreboard
from pfgen.sim.core.stimulus import awkward_rows

SMALL = pfgen.Design("linear", particles=32, lanes=2)


@pytest.mark.slow_cases("linear", "range_odometry", "rssi")
@pytest.mark.parametrize("model", ["linear", "growth", "range_odometry", "rssi"])
def test_the_default_core_equals_golden_and_keeps_its_stated_time(model):
    design = pfgen.Design(model)
    result = pfgen.verify(design, steps=34)
    assert (result.steps, result.mismatches) == (34, 0)
    assert result.shortest_period == result.cycles_per_step == design.cycles_per_step <= 1024 // 4 + 96
    assert result.latency_cycles == design.latency_cycles


def test_the_track_recovers_from_a_reading_50_sigma_off():
    design = pfgen.Design("linear")
    log = dict(pfgen.sample(design, 40).log)
    log["y"][19] += 50 * math.sqrt(design.parameters["r"])
    result = pfgen.run(design, log, engine="rtl")
    errors = abs(result.estimates["x"] - log["true_x"])
    assert result.verification.mismatches == 0
    assert result.verification.cycles_per_step == design.cycles_per_step
    assert all(np.isfinite(column).all() for column in result.estimates.values())
    assert result.estimates["log_likelihood"][19] < -100
    assert errors[23:].max() < 4 * math.sqrt(design.parameters["r"])


def test_icarus_finds_no_x_and_one_row_is_enough_to_time_the_core():
    result = pfgen.verify(SMALL, {"volts": [1.0]}, columns={"y": "volts"}, simulator="icarus")
    assert (result.steps, result.mismatches) == (1, 0)
    assert (result.cycles_per_step, result.latency_cycles) == (SMALL.cycles_per_step, SMALL.latency_cycles)


def plant(monkeypatch, module, right, wrong):
    """From now on, exported Verilog has `wrong` for the pattern `right` in the module whose name ends in `module`."""
    honest = export.verilog

    def faulty(design, name):
        text = honest(design, name)
        body = re.search(rf"^module \w*{module}\(.*?^endmodule", text, re.MULTILINE | re.DOTALL)[0]
        assert re.search(right, body)
        return text.replace(body, re.sub(right, wrong, body))

    monkeypatch.setattr(export, "verilog", faulty)


def test_a_wrong_sign_in_one_lane_is_found_with_its_step_and_field(monkeypatch, tmp_path):
    plant(monkeypatch, "proposal1", r" \+ ", " - ")
    result = pfgen.verify(SMALL, steps=100, simulator="icarus", waveform=tmp_path / "fault.vcd")
    assert 0 < result.mismatches <= result.steps <= 17
    assert re.search(r"step 1, field \w+: the core gave -?\d+, and golden -?\d+", str(result))
    assert "m_axis_tdata" in (tmp_path / "fault.vcd").read_text()


def test_a_register_that_ignores_the_reset_is_found(monkeypatch):
    plant(monkeypatch, "model__lfsr0", r"if \(rst\)", "if (1'b0)")
    assert pfgen.verify(SMALL, steps=3, simulator="icarus").mismatches > 0


def test_a_core_that_ignores_backpressure_is_found_and_its_waveform_kept(monkeypatch, tmp_path):
    plant(monkeypatch, "pfgen_core", r"\(m_axis_tready\)", "(1'b1)")
    with pytest.raises(pfgen.CheckFailed, match=r"(?s)while it was stalled.*waveform"):
        pfgen.verify(SMALL, simulator="icarus", waveform=tmp_path / "fault.vcd")
    assert [path.name for path in tmp_path.iterdir()] == ["fault.vcd"]


def test_x_and_padding_bits_are_mismatches():
    packet = SMALL.output_packet
    first = packet.fields[0]
    scoreboard = Scoreboard(SMALL)
    scoreboard.check(1, "0" * packet.width, 0)
    scoreboard.check(2, "0" * (packet.width - 1) + "X", 0)
    scoreboard.check(3, "1" + "0" * (packet.width - 1), 0)
    result = scoreboard.result("icarus", 3, Timing(None, None, None))
    assert result.mismatches == 2
    assert result.first_mismatches == (
        Mismatch(2, first.name, None, 0),
        Mismatch(3, "(padding)", 1 << packet.width - 1, 0),
    )


def test_the_drawn_log_has_gaps_wild_readings_and_controls_at_their_limits():
    design = pfgen.Design("constant_velocity", scheme="imh:max_proposals=2048")
    rows = list(awkward_rows(design, 64))
    assert {math.isnan(row["zx"]) + math.isnan(row["zy"]) for row in rows} == {0, 1, 2}
    assert design.system.observations[0].high in {abs(row["zx"]) for row in rows}
    (control,) = design.scheme.controls(design.sizes)
    assert {control.low, control.high} < {row[control.name] for row in rows}
