"""Several filters in the float engine, and in the commands that use it."""

import math

import numpy as np
import pytest

import pfgen as pf
from pfgen.engines.run_totals import History
from pfgen.formats.estimate import Estimate
from pfgen.logs import Row
from pfgen.reporting import run_plot


class Cued(pf.Model):
    q = pf.Parameter(1.0)
    x = pf.State(-200, 200)
    cue = pf.Input(-50, 50)
    y = pf.Observation(-200, 200)

    def start(self):
        return {"x": pf.Normal(self.cue, 2)}

    def move(self):
        return {"x": pf.Normal(self.x + pf.where(self.step == 2, 5, 0), pf.sqrt(self.q))}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}


DESIGN = pf.Design(Cued, particles=4096, filters=3)


@pytest.fixture(scope="module")
def log():
    """Two drawn logs end to end, so that each filter restarts."""
    first, second = (pf.sample(DESIGN.replace(seed=seed), 15).log for seed in (0, 1))
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def kalman(log, q=1.0):
    """Each row's mean, and the log-likelihood of them all."""
    tracks, means, total = {}, [], 0.0
    for number, restart, cue, y in zip(log["filter"], log["restart"], log["cue"], log["y"], strict=True):
        step, mean, variance = (0, cue, 4.0) if restart else tracks[number]
        mean, variance = mean + 5 * (step == 1), variance + q
        total -= ((y - mean) ** 2 / (variance + 1) + math.log(math.tau * (variance + 1))) / 2
        tracks[number] = step + 1, mean + variance / (variance + 1) * (y - mean), variance / (variance + 1)
        means.append(tracks[number][1])
    return np.array(means), total


def test_drawn_tracks_take_turns_and_start_from_their_first_row(log):
    assert np.sort(log["filter"].reshape(-1, 3)).tolist() == [[0, 1, 2]] * 10
    assert np.flatnonzero(log["restart"]).tolist() == [0, 1, 2, 15, 16, 17]
    assert abs(log["true_x"] - log["cue"])[log["restart"] == 1].max() < 8
    assert len(set(log["y"])) == 30


def test_each_drawn_track_moves_as_the_model_says():
    long = pf.sample(DESIGN, 600).log
    moves = np.array([np.diff(long["true_x"][long["filter"] == number]) for number in range(3)])
    assert np.cov(moves[:, 1:]) == pytest.approx(np.eye(3), abs=0.3)


def test_each_track_agrees_with_a_kalman_filter_of_its_own(log, tmp_path):
    means, total = kalman(log)
    result = pf.run(DESIGN, log, engine="float", output=tmp_path / "out.csv")
    assert result.estimates["x"] == pytest.approx(means, abs=0.1)
    assert result.log_likelihood == pytest.approx(total, abs=0.4)
    errors = result.estimates["x"] - log["true_x"]
    for number in range(3):
        own = errors[log["filter"] == number]
        assert result.as_dict()["rmse_by_filter"][str(number)]["x"] == pytest.approx(np.sqrt(np.mean(own**2)))
    assert result.rmse["x"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    header, *rows = (line.split(",") for line in (tmp_path / "out.csv").read_text().splitlines())
    assert header[:3] == ["step", "filter", "x"] and [row[1] for row in rows] == list(map(str, log["filter"]))


def test_a_filters_estimates_depend_only_on_its_own_rows_since_its_restart(log):
    own = (log["filter"] == 1) & (np.arange(30) >= 15)
    alone = {name: values[own] for name, values in log.items() if name != "restart"}
    together, apart = (pf.run(DESIGN, each, engine="float").estimates["x"] for each in (log, alone))
    assert together[own].tolist() == apart.tolist()


@pytest.mark.filterwarnings("ignore:The log cannot determine q")
def test_compare_and_fit_follow_each_track(log):
    means, _ = kalman(log)
    (row,) = pf.compare(DESIGN, log, runs=2, workers=1).as_dict()["rows"]
    assert row["rmse"]["x"] == pytest.approx(np.sqrt(np.mean((means - log["true_x"]) ** 2)), abs=0.02)
    assert row["ks"] < 0.05
    assert pf.compare(DESIGN, runs=2, steps=5, workers=1).as_dict()["rows"][0]["ks"] < 0.05
    found = pf.fit(DESIGN, log, "q", workers=1)
    best = max(np.geomspace(0.1, 10, 400), key=lambda q: kalman(log, q)[1])
    assert found.parameters["q"] == pytest.approx(best, rel=0.03)
    assert found.log_likelihood == pytest.approx(kalman(log, best)[1], abs=0.01)


def test_the_plot_has_a_line_for_each_filter_with_a_gap_at_its_restart():
    history = History(["x"], [], limit=40, filters=2)
    for step in range(400):
        number = step % 2
        row = Row(step + 1, 0, {"filter": number, "restart": step == 203}, {}, None)
        history.add(row, Estimate({"filter": number, "x": 10 * number}, pf.Flags(0)))
    assert 20 <= len(history.tracks()) < 40
    (panel,) = run_plot.figure(DESIGN, history.arrays(), "float", tracks=history.tracks()).axes
    lines = {line.get_label(): line.get_ydata() for line in panel.lines}
    found = {label: (np.nanmean(values), np.isnan(values).sum()) for label, values in lines.items()}
    assert found == {"filter 0": (0, 0), "filter 1": (10, 1)}
