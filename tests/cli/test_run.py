import csv
import io
import math
from pathlib import Path

import numpy as np
import pytest

import pfgen
from pfgen.engines.run_totals import History
from pfgen.formats.estimate import Estimate
from pfgen.logs import Row
from pfgen.reporting import run_plot

SMALL = "--particles 32 --lanes 2"
ICARUS = "--engine rtl --simulator icarus"

USERS_MODEL = '''
import pfgen as pf


class Pendulum(pf.Model):
    """Swings */ and is seen from the side."""

    θ = pf.Angle()
    reg = pf.State(-8, 8)
    side = pf.Observation(-2, 2)
    noise = pf.Parameter(0.05)

    def start(self):
        return {"θ": pf.Normal(1, 0.1), "reg": pf.Normal(0, 0.1)}

    def move(self):
        speed = 0.98 * self.reg - 0.2 * pf.sin(self.θ)
        return {"θ": pf.Normal(self.θ + 0.1 * speed, 0.01), "reg": pf.Normal(speed, 0.05)}

    def observe(self):
        return {"side": pf.Normal(pf.sin(self.θ), self.noise)}
'''


def table(path):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8"))))


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_the_summary_is_that_of_the_estimates_file(cli, engine):
    assert cli("sample linear --steps 40 -o log.csv --json").json == {"steps": 40, "output": "log.csv"}
    result = cli(f"run linear log.csv --engine {engine} -o out.csv --json").json
    rows = table("out.csv")
    assert list(rows[0]) == ["step", "x", "x_sd", "ess", "log_likelihood", "flags"]
    errors = [float(row["x"]) - float(drawn["true_x"]) for row, drawn in zip(rows, table("log.csv"), strict=True)]
    assert result["rmse"] == {"x": pytest.approx(math.sqrt(np.mean(np.square(errors))))}
    assert result["rmse"]["x"] < 1
    assert result["log_likelihood"] == pytest.approx(sum(float(row["log_likelihood"]) for row in rows))
    assert (result["steps"], result["flagged_steps"]) == (40, 0)


def test_a_users_file_goes_all_the_way_in_an_awkward_folder(cli, monkeypatch):
    Path("mes modèles; 1").mkdir()
    monkeypatch.chdir("mes modèles; 1")
    Path("model.py").write_text(USERS_MODEL, "utf-8")
    cli("sample model.py --steps 20 -o log.csv")
    golden = cli(f"run model.py log.csv {SMALL} -o golden.csv --json").json
    rtl = cli(f"run model.py:Pendulum log.csv {SMALL} {ICARUS} -o rtl.csv --plot plot.svg --json").json
    assert golden["rmse"]["θ"] < 0.15
    assert (rtl["steps"], rtl["mismatches"]) == (20, 0)
    assert table("rtl.csv") == table("golden.csv")
    made = cli(f"generate model.py {SMALL} --name swing --json -o", "cœur 1").json
    assert "module swing(" in Path("cœur 1/swing.v").read_text("utf-8")
    assert (made["cycles_per_step"], made["latency_cycles"]) == (rtl["cycles_per_step"], rtl["latency_cycles"])


@pytest.mark.parametrize("engine", ["--engine float", "--engine golden", ICARUS])
def test_a_reading_out_of_range_is_absent_and_a_bad_row_leaves_a_partial_file(cli, engine):
    Path("gap.csv").write_text("t,volts\n0,1\n1,\n2,2\n")
    Path("glitch.csv").write_text("t,volts\n0,1\n1,1e9\n2,2\n3,oops\n")
    command = f"run linear {SMALL} {engine} --column y=volts"
    assert cli(f"{command} gap.csv -o whole.csv").status == 0
    status, _, err = cli(f"{command} glitch.csv -o cut.csv")
    assert status == 2 and "line 5" in err
    assert not Path("cut.csv").exists()
    assert table("cut.partial.csv") == table("whole.csv")


def test_standard_input_to_standard_output(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(cli("sample growth --steps 5").out.encode())))
    status, out, err = cli("run growth - -o -")
    assert (status, len(out.splitlines())) == (0, 6)
    assert "RMSE of x" in err


@pytest.mark.parametrize("output", ["-o log.csv", "-o model.py", "-o design.toml", "-o a.png --plot ./a.png"])
def test_no_output_replaces_an_input(cli, output):
    files = {"log.csv": "side\n0.5\n", "model.py": USERS_MODEL, "design.toml": "seed = 1"}
    for name, text in files.items():
        Path(name).write_text(text, "utf-8")
    assert cli(f"run model.py:Pendulum log.csv --design design.toml {output}").status == 2
    assert {path.name: path.read_text("utf-8") for path in Path().iterdir()} == files


def test_flagged_steps_are_counted_and_missing_statistics_are_null(cli):
    Path("log.csv").write_text("y\n0\n120\n0\n")
    result = cli("run linear log.csv --outputs mean --json").json
    assert (result["flagged_steps"], result["flags"], result["log_likelihood"]) == (1, {"lost": 1}, None)
    assert "1 lost; the first is step 2" in cli("run linear log.csv").out


def test_an_angles_error_goes_the_short_way_round():
    design = pfgen.Design("range_odometry", particles=64)
    log = pfgen.sample(design, 20).log
    turned = {**log, "true_heading": log["true_heading"] + math.tau}
    assert pfgen.run(design, turned, engine="float").rmse == pytest.approx(pfgen.run(design, log, engine="float").rmse)


def test_the_plot_shows_estimate_band_truth_and_track(tmp_path):
    design = pfgen.Design("rssi", particles=64)
    columns = pfgen.run(design, pfgen.sample(design, 30).log, engine="float", plot=tmp_path / "plot.png").estimates
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    x, _, track = run_plot.figure(design, columns, "float").axes
    drawn = {line.get_label(): line.get_ydata().tolist() for line in x.lines}
    assert (drawn["estimate"], drawn["truth"]) == (columns["x"].tolist(), columns["true_x"].tolist())
    assert x.collections[0].get_paths()[0].vertices[:, 1].max() == max(columns["x"] + 2 * columns["x_sd"])
    assert track.lines[0].get_xydata().T.tolist() == [columns["x"].tolist(), columns["y"].tolist()]


def test_a_long_history_is_thinned_evenly():
    history = History(["x"], [], limit=8)
    for step in range(1, 101):
        history.add(Row(step, step, {}, {}, None), Estimate({"x": -step}, pfgen.Flags(0)))
    assert history.arrays()["step"].tolist() == (-history.arrays()["x"]).tolist() == list(range(1, 101, 16))
