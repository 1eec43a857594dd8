"""The `lidar` model, against its equations written out again."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import pfgen as pf
from pfgen.golden.reference.filter import FloatFilter

PLAN = pf.Design("lidar").system.contents["map"]
STILL = {"forward": 0, "left": 0, "turn": 0}
EXACT = {"start_sd": 0, "start_heading_sd": 0}
RECOVERY = {"recovery_slow": 0.01, "recovery_fast": 0.3}

pytestmark = pytest.mark.filterwarnings("error::pfgen.errors.PfgenWarning")


def lidar(particles=16, control="none", terms=1, **parameters):
    return pf.Design("lidar", particles=particles, lanes=1, control=control, terms=terms, parameters=parameters)


def misses(estimates):
    return np.hypot(estimates["x"] - estimates["true_x"], estimates["y"] - estimates["true_y"])


def test_the_weight_is_the_likelihood_field():
    scanner = {"laser_x": 0.3, "laser_y": -0.2, "laser_heading": 0.4, "angle_min": 1, "angle_increment": -0.5}
    field = {"cell": 0.1, "field_bits": 16, "sigma_hit": 0.7, "z_hit": 0.9, "z_rand": 0.1, "power": 0.6}
    design = lidar(**EXACT, **scanner, **field, x0=1, y0=0.5, heading0=-1, beams=9, range_min=0.2, range_max=15)
    counted = {0: 1.3, 1: 2.4, 2: 14.0, 5: 0.7}
    ignored = {3: math.inf, 4: 15, 6: 0.2, 7: math.nan, 8: -1}

    walls = (np.argwhere(PLAN.occupied) @ [1, 1j] + 0.5 + 0.5j) / 10 - 3 - 5j
    expected = 0
    for beam, length in counted.items():
        end = 1 + 0.5j + np.exp(-1j) * (0.3 - 0.2j + length * np.exp(1j * (1.4 - 0.5 * beam)))
        centre = complex(math.floor(10 * end.real) + 0.5, math.floor(10 * end.imag) + 0.5) / 10
        miss = abs(walls - centre).min() if -3 < end.real < 13 and -5 < end.imag < 5 else math.inf
        expected += 0.6 * math.log(0.9 * math.exp(-(miss**2) / (2 * 0.7**2)) + 0.1 / 15)
    row = STILL | {f"scan{beam}": length for beam, length in (counted | ignored).items()}
    assert pf.run(design, [row], engine="float").log_likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("forward", "left", "turn", "first", "sizes"),
    [
        (0.4, 0.3, 0.2, math.atan2(3, 4), (math.atan2(3, 4), math.atan2(3, 4) - 0.2)),
        (-0.5, 0, 0.1, math.pi, (0, 0.1)),
        (0, 0.009, -1, 0, (0, 1)),
    ],
    ids=["ahead", "reversing", "on the spot"],
)
def test_the_motion_is_a_turn_a_run_and_a_turn(forward, left, turn, first, sizes):
    alphas = {"alpha1": 0.01, "alpha2": 0.02, "alpha3": 0.03, "alpha4": 0.004}
    run = FloatFilter(lidar(20_000, **EXACT, **alphas, beams=2))
    run.step({"forward": forward, "left": left, "turn": turn})
    x, y, heading = run.particles()[0]
    shift, length = (x + 1j * y) * np.exp(-1j * first), math.hypot(forward, left)
    turn_variances = 0.01 * np.square(sizes) + 0.02 * length**2
    draws = [np.arctan(shift.imag / shift.real), abs(shift) * np.sign(shift.real) - length, heading - turn]
    variances = [turn_variances[0], 0.03 * length**2 + 0.004 * np.square(sizes).sum(), turn_variances.sum()]
    assert np.square(draws).mean(axis=1) == pytest.approx(variances, rel=0.04)


def test_recovery_follows_two_running_means():
    design = lidar(64, **RECOVERY, beams=6)
    log = pf.sample(design, 12).log
    scan = np.column_stack([log[f"scan{beam}"] for beam in range(6)])
    scan[4], scan[7:, :2], scan[7:, 2:] = np.nan, np.nan, 0.3
    found = pf.run(design, log | {f"scan{beam}": scan[:, beam] for beam in range(6)}, engine="float").estimates
    means = None
    for step, count in enumerate(np.isfinite(scan).sum(axis=1)):
        if count:
            fit = math.exp(found["log_likelihood"][step] / (0.3 * count))
            means = np.array([fit, fit]) if means is None else means + [0.01, 0.3] * (fit - means)
        expected = [*means, max(1 - means[1] / means[0], 0) if count else 0]
        assert [found[name][step] for name in ("slow", "fast", "doubt")] == pytest.approx(expected)
    assert found["doubt"][-1] > 0.2


def test_a_robot_is_found_again_when_it_is_carried_off():
    first, second = pf.sample(lidar(), 5).log, pf.sample(lidar(x0=10, y0=-3, heading0=2), 30).log
    log = {name: np.concatenate([first[name], second[name]]) for name in first}
    found = pf.run(lidar(1024, **RECOVERY), log, engine="float").estimates
    assert misses(found)[[4, -1]].max() < 0.3 and misses(found)[5] > 5
    assert found["doubt"][:5].max() < 0.1 < 0.25 < found["doubt"][5:10].max()


def test_anywhere_starts_on_free_cells_with_any_heading():
    x, y, heading = FloatFilter(lidar(4096, anywhere=1, cell=0.1)).particles()[0]
    cells = np.column_stack([10 * (x + 3), 10 * (y + 5)]).astype(int)
    assert PLAN.free[tuple(cells.T)].all() and abs(np.exp(1j * heading).mean()) < 0.05
    assert cells.mean(axis=0) == pytest.approx(np.argwhere(PLAN.free).mean(axis=0), abs=2)


def test_recovery_and_anywhere_leave_nothing_when_they_are_off():
    plain, full = lidar().system, lidar(anywhere=1, **RECOVERY).system
    assert ([table.name for table in plain.tables], plain.values) == (["field"], ())
    assert {table.name for table in full.tables} == {"field", "free_choice", "free_x", "free_y"}


def test_bounds_crop_the_map():
    system = lidar(x_min=-2, x_max=4, y_min=-1, y_max=1).system
    assert [(state.low, state.high) for state in system.states[:2]] == [(-2, 4), (-1, 1)]
    assert (system.tables[0].codes[1:-1, 1:-1] == lidar().system.tables[0].codes[6:36, 21:31]).all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"z_rand": 0}, "z_rand is 0. It must be above 0"),
        ({"alpha2": -1}, "cannot be negative"),
        ({"recovery_fast": 0.3}, "0 < recovery_slow < recovery_fast"),
        ({"anywhere": 2}, "Give 0 or 1"),
        ({"cell": 0}, "must be above 0"),
        ({"cell": 20}, "too large for a map of 16 by 10 m"),
        ({"cell": 1e-4}, "Use a larger cell"),
        ({"x0": 40}, "off the map"),
        ({"map": "nowhere.yaml"}, "nowhere.yaml"),
    ],
)
def test_bad_settings_are_explained(parameters, message):
    with pytest.raises(pf.PfgenError, match=message):
        lidar(**parameters)


def test_the_core_equals_golden_with_recovery():
    design = lidar(terms=2, beams=6, cell=0.5, anywhere=1, laser_x=0.2, **RECOVERY)
    result = pf.verify(design, steps=10, simulator="icarus")
    assert (result.mismatches, result.cycles_per_step) == (0, design.cycles_per_step)


@pytest.mark.slow
def test_the_core_equals_golden_at_a_particle_a_clock():
    design = lidar(particles=64, terms=60, cell=0.5, field_bits=2)
    result = pf.verify(design, steps=10)
    assert (result.mismatches, result.cycles_per_step) == (0, design.cycles_per_step)


def test_the_track_is_drawn_on_the_map(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **options: figures.append(figure))
    pf.run(lidar(), pf.sample(lidar(), 5).log, engine="float", plot=tmp_path / "run.png")
    [axes] = [axes for axes in figures[0].axes if axes.images]
    image = axes.images[0]
    column, row = (image.get_transform() - axes.transData).inverted().transform((10.55, -0.15)).astype(int)
    # The pillar's left face.
    assert image.get_array()[row, column - 1 : column + 2].tolist() == pytest.approx([1, 0.1, 0.85])
    assert axes.dataLim.extents == pytest.approx([-2.6, -4.6, 12.6, 4.6])


def test_the_tutorial_ends_in_a_design_that_tracks(tmp_path, monkeypatch):
    root = Path(__file__).parents[2]
    monkeypatch.chdir(tmp_path)
    robot = runpy.run_path(str(root / "examples/lidar/record.py"), run_name="__main__")
    [source] = re.findall(r"(?s)```python\n(.*?)```", (root / "docs/guide/lidar.md").read_text("utf-8"))
    exec(source, {"pf": pf})
    result = pf.run(pf.load_design("lidar", "robot.toml", particles=128), "drive", engine="float")
    truth = np.array([place for place, *_ in robot["tour"]()])
    assert not result.supplied
    assert abs(result.estimates["x"] + 1j * result.estimates["y"] - truth).max() < 0.2
