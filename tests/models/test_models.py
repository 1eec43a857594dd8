"""Every built-in model and example: golden against float, and the core against golden."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import pfgen as pf
from pfgen.golden.analysis.metrics import mean_interval, rmse
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.reference.filter import FloatFilter
from pfgen.golden.reference.sampling import draw_rows
from pfgen.models import BUILT_IN

EXAMPLES = sorted(map(str, (Path(__file__).parents[2] / "examples").glob("*.py")))
SMALL_FRAMES = {"columns": 16, "rows": 12, "box_x": 4, "box_y": 6, "box_width": 3, "box_height": 3}


def short_name(value):
    return Path(value).stem


def errors(design, kind, rows):
    run = kind(design)
    estimates = [run.step(row) for row in rows]
    return [
        rmse([e[state.name] for e in estimates], [row[f"true_{state.name}"] for row in rows], angle=state.angle)
        for state in design.system.states
    ]


def is_within_5_percent(design, kind, most_runs=400):
    """Whether the whole paired 95% interval of the RMSE lies under 1.05 times float's. Runs are added until it does."""
    runs = []
    for seed in range(most_runs):
        rows = list(draw_rows(design.system, 25, seed))
        runs.append([errors(design.replace(seed=seed), each, rows) for each in (kind, FloatFilter)])
        if len(runs) % 20 == 0:
            tested, exact = np.linalg.norm(runs, axis=2).T
            # A small state could hide in that sum. Alone each is noisier, so it gets more room.
            tested_by_state, exact_by_state = np.mean(runs, axis=0)
            if mean_interval(tested - 1.05 * exact).high <= 0 and (tested_by_state < 1.2 * exact_by_state).all():
                return True
    return False


def marked(model):
    """The image trackers' errors vary so much from run to run that they need a hundred or more."""
    return pytest.param(model, marks=pytest.mark.slow) if model in ("colour_tracker", "track_before_detect") else model


@pytest.mark.parametrize("model", list(map(marked, [*BUILT_IN, *EXAMPLES])), ids=short_name)
def test_golden_is_within_5_percent_of_float(model):
    assert is_within_5_percent(pf.Design(model), GoldenFilter)


def test_a_filter_that_is_7_percent_worse_is_not():
    class Worse(FloatFilter):
        def step(self, row):
            return {"x": row["true_x"] + 1.07 * (super().step(row)["x"] - row["true_x"])}

    assert not is_within_5_percent(pf.Design("linear", particles=512), Worse, most_runs=60)


@pytest.mark.slow_cases("coordinated_turn", "inertial_terrain", "odometry_gps")
@pytest.mark.parametrize("example", EXAMPLES, ids=short_name)
def test_an_example_is_short_and_runs_in_rtl(example):
    is_inertial = short_name(example) == "inertial_terrain"  # It has six states, and draws its own map.
    assert len(Path(example).read_text().splitlines()) <= (70 if is_inertial else 40)
    design = pf.Design(example, particles=16, lanes=1, marginalise="vx,vy,ax,ay" if is_inertial else ())
    result = pf.run(design, list(draw_rows(design.system, 24, seed=0)), engine="rtl", simulator="icarus")
    assert (result.steps, result.verification.mismatches) == (24, 0)


@pytest.mark.slow_cases("clutter-split", "track_before_detect", "colour_tracker-disturbance")
@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        ("clutter", "split"),
        ("clutter", "iimh:burn_in=4"),
        ("track_before_detect", "network:rule=weighted,degree=3"),
        ("colour_tracker", "systematic"),
        ("colour_tracker", "disturbance:children=2"),
        ("bearings", "imh:burn_in=4"),
    ],
)
def test_models_with_schemes(model, scheme):
    """With the schemes' own tests, this covers each model and each scheme. `./run bench matrix` runs every pair."""
    parameters = SMALL_FRAMES if model == "colour_tracker" else {}
    design = pf.Design(model, particles=16, lanes=1, scheme=scheme, outputs="mean,likelihood", parameters=parameters)
    result = pf.verify(design, steps=6, simulator="icarus")
    assert (result.mismatches, result.cycles_per_step) == (0, design.cycles_per_step)


@pytest.mark.parametrize("model", [pytest.param("clutter", marks=pytest.mark.slow), "track_before_detect"])
def test_the_period_of_a_weight_block_that_loops(model):
    design = pf.Design(model, lanes=1, outputs="mean")
    result = pf.verify(design, steps=4)
    assert (result.mismatches, result.cycles_per_step) == (0, design.cycles_per_step)
    for lanes in (1, 4, 16):
        assert design.replace(lanes=lanes).cycles_per_step <= 20 * 1024 / lanes + 512


def test_the_colour_tracker_keeps_its_target_through_an_occlusion():
    design = pf.Design("colour_tracker", particles=300)
    rows = list(draw_rows(design.system, 60, seed=0))
    hidden = [row["frame"][..., 0].max() < 200 for row in rows]
    assert 2 <= sum(hidden) < 10
    estimates = pf.run(design, rows).estimates
    misses = np.hypot(*(estimates[axis] - [row[f"true_{axis}"] for row in rows] for axis in "xy"))
    assert misses.max() < 8
    assert misses[-10:].max() < 2


def test_a_plot_shows_boxes_on_frames(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **options: figures.append(figure))
    design = pf.Design("track_before_detect", particles=64)
    estimates = pf.run(design, pf.sample(design, 30).log, plot=tmp_path / "run.png").estimates
    frames = [axes for axes in figures[0].axes if axes.images]
    assert len(frames) == 6
    assert frames[0].patches[0].get_bbox().bounds == pytest.approx((estimates["x"][0] - 2, estimates["y"][0] - 2, 4, 4))
