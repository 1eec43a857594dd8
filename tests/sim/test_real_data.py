"""The default design, 1024 particles in 4 lanes, on real recordings."""

import pytest

import pfgen

PLAZA1 = dict(extent=128, x0=0, y0=0, heading0=-2.0608, start_sd=1, start_heading_sd=0.1, position_sd=0.025)
PLAZA1 |= dict(heading_sd=0.005, range_scale=1.0694, range_offset=0.032, range_sd=0.6)
LABYRINTH = dict(extent=4, x0=1.65, y0=2.22, heading0=0, start_sd=0.1, start_heading_sd=3, position_sd=0.005)
LABYRINTH |= dict(heading_sd=0.03, range_scale=1, range_offset=0.12, range_sd=0.12)
NILE = dict(a=1, q=1469.1, r=15099, start_mean=1100, start_var=40000, extent=2048)


def test_the_verilog_tracks_a_robot(data):
    design = pfgen.Design("range_odometry", parameters=PLAZA1)
    result = pfgen.run(design, data / "plaza1.csv", engine="rtl", keep=False)
    measured = result.verification
    assert (measured.steps, measured.mismatches) == (9748, 0)
    assert result.position_rmse <= 0.33
    assert measured.shortest_period == measured.cycles_per_step == design.cycles_per_step


@pytest.mark.parametrize(
    ("model", "parameters", "log", "limit"),
    [("range_odometry", LABYRINTH, "labyrinth.csv", 0.085), ("rssi", {}, "ble.csv", 3.10)],
    ids=["labyrinth", "ble"],
)
def test_golden_tracks_indoors(data, model, parameters, log, limit):
    assert pfgen.run(pfgen.Design(model, parameters=parameters), data / log, keep=False).position_rmse <= limit


def test_golden_finds_the_niles_likelihood(data):
    result = pfgen.run(pfgen.Design("linear", parameters=NILE), data / "nile.csv")
    assert result.log_likelihood == pytest.approx(-638.829, abs=1.5)
