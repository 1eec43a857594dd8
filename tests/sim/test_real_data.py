"""The default design, 1024 particles in 4 lanes, on real recordings."""

import numpy as np
import pytest

import pfgen

PLAZA1 = dict(extent=128, x0=0, y0=0, heading0=-2.0608, start_sd=1, start_heading_sd=0.1, position_sd=0.025)
PLAZA1 |= dict(heading_sd=0.005, range_scale=1.0694, range_offset=0.032, range_sd=0.6)
LABYRINTH = dict(extent=4, x0=1.65, y0=2.22, heading0=0, start_sd=0.1, start_heading_sd=3, position_sd=0.005)
LABYRINTH |= dict(heading_sd=0.03, range_scale=1, range_offset=0.12, range_sd=0.12)
NILE = dict(a=1, q=1469.1, r=15099, start_mean=1100, start_var=40000, extent=2048)
INTEL = dict(x0=0.6003, y0=-0.032, heading0=-0.3547, alpha1=0.05, alpha2=0.05, alpha3=0.05, alpha4=0.05)
BEAMS = dict(angle_min=-1.553343, angle_increment=0.0523599)
MRCLAM6 = dict(x0=2.6425, y0=2.5331, heading0=-1.6725)


@pytest.mark.slow
def test_the_verilog_tracks_a_robot(data):
    design = pfgen.Design("range_odometry", parameters=PLAZA1)
    result = pfgen.run(design, data / "plaza1.csv", engine="rtl", keep=False)
    measured = result.verification
    assert (measured.steps, measured.mismatches) == (9748, 0)
    assert result.position_rmse <= 0.33
    assert measured.shortest_period == measured.cycles_per_step == design.cycles_per_step


@pytest.mark.slow_cases("labyrinth")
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


def test_golden_tracks_a_laser_on_a_map(data):
    design = pfgen.Design("lidar", lanes=1, terms=30, parameters=INTEL | BEAMS | {"map": data / "intel_map.yaml"})
    result = pfgen.run(design, data / "intel.csv", keep=False)
    assert (result.steps, result.flagged_steps) == (909, 0)
    assert result.position_rmse <= 0.078


def test_a_bag_of_scans_needs_only_a_map_and_a_start(data):
    design = pfgen.Design("lidar", parameters=INTEL | {"map": data / "intel_map.yaml"})
    result = pfgen.run(design, data / "intel_bag")
    assert {name: result.supplied[name] for name in BEAMS} == pytest.approx(BEAMS)
    truth = np.genfromtxt(data / "intel.csv", delimiter=",", names=True)[:150]
    misses = np.hypot(*(result.estimates[axis][1:] - truth[f"true_{axis}"] for axis in "xy"))
    assert np.sqrt(np.mean(misses**2)) <= 0.08


@pytest.mark.slow
def test_golden_tracks_among_landmarks(data):
    design = pfgen.Design("landmarks", lanes=1, parameters=MRCLAM6 | {"map": data / "mrclam6_map.csv"})
    assert pfgen.run(design, data / "mrclam6.csv", keep=False).position_rmse <= 0.27
