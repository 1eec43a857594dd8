import csv
import io

import numpy as np
import pytest

import pfgen as pf
from pfgen.models.linear import Linear
from pfgen.reporting import study_plots
from pfgen.schemes import hardware_schemes
from pfgen.studies.accuracy import mean_ks
from pfgen.studies.logs import draw_logs, run_seed

pytestmark = pytest.mark.usefixtures("empty_store")

LINEAR = pf.Design("linear", particles=64)


def compare(design=LINEAR, log=None, **options):
    return pf.compare(design, log, **{"runs": 3, "steps": 10, "workers": 1} | options)


def test_ks_and_rmse_near_the_kalman_filters_as_particles_grow():
    few, many = compare(particles=[64, 1024], runs=12, steps=50).rows
    assert few.ks.mean == pytest.approx(4 * many.ks.mean, rel=0.2)
    assert many.ks.low < many.ks.mean < many.ks.high < few.ks.low
    assert many.rmse["x"].mean == pytest.approx(many.kalman_rmse["x"], rel=0.02)
    assert few.kalman_rmse == many.kalman_rmse, "both had the same logs"
    assert many.cycles_per_step == many.design.cycles_per_step


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_a_run_is_pfgen_run_on_a_sampled_log(engine):
    design = pf.Design("bearings", particles=64, seed=7)
    [row] = compare(design, runs=1, engine=engine).rows
    seeded = design.replace(seed=run_seed(7, 0))
    expected = pf.run(seeded, pf.sample(seeded, 10).log, engine=engine)
    assert {name: error.mean for name, error in row.rmse.items()} == pytest.approx(expected.rmse)
    assert row.log_likelihood.mean == pytest.approx(expected.log_likelihood)
    assert row.ks is None


def test_mean_ks_is_the_comparisons():
    assert mean_ks(LINEAR, "float", 3, 10) == compare().rows[0].ks.mean


def test_more_runs_reuse_the_earlier_ones_but_another_seed_does_not():
    compare()
    resumed = compare(runs=5)
    assert resumed.resumed_runs == 3
    assert resumed.rows[0].ks == compare(runs=5, fresh=True).rows[0].ks
    assert compare(LINEAR.replace(seed=1)).resumed_runs == 0


def test_a_change_in_how_a_model_draws_its_logs_is_not_hidden_by_kept_runs():
    class Glitchy(Linear):
        def sample_observations(self, rng, step, state):
            return {"y": None} if rng.random() < 1e-9 else {}

    assert pf.Design(Glitchy).system.digest == LINEAR.system.digest
    assert draw_logs(pf.Design(Glitchy), 1, 5) != draw_logs(LINEAR, 1, 5)


def test_a_users_log_without_truth_is_judged_by_likelihood_and_ks():
    result = compare(log={"y": [1.0, np.nan, 2.0]}, steps=None)
    [row] = result.rows
    assert (result.steps, row.rmse, list(row.measures)) == (3, {}, ["Log-likelihood", "KS"])
    assert row.ks.low < row.ks.high, "each run has its own seed"
    assert "Kalman filter" not in str(result)
    assert compare(log={"y": [1.0, np.nan, 2.5]}).resumed_runs == 0


def test_a_scheme_without_lanes_takes_one():
    rows = compare(schemes=["systematic", "split", "soft"], lanes=[2, 4]).as_dict()["rows"]
    assert [(row["scheme"], row["lanes"]) for row in rows] == [
        ("systematic", 2),
        ("systematic", 4),
        ("split", 1),
        ("soft", 1),
    ]
    assert (rows[-1]["cycles_per_step"], rows[-1]["bias"]) == (None, "biased")


def test_all_means_every_scheme_that_the_engine_has():
    rows = compare(schemes="all", engine="golden", runs=1, steps=2).rows
    assert [row.label for row in rows] == hardware_schemes()


def test_a_swept_parameter_changes_the_logs_and_the_filter():
    quiet, noisy = compare(sweep={"r": [0.1, 10]}).rows
    assert (quiet.design.parameters["r"], noisy.sweep) == (0.1, {"r": 10})
    assert noisy.kalman_rmse["x"] > 3 * quiet.kalman_rmse["x"]


def test_a_swept_option_changes_only_the_schemes_that_have_it():
    rows = compare(schemes=["network:rule=greedy", "systematic"], sweep={"degree": [3, "log"]}).rows
    assert [str(row.design.scheme) for row in rows[::2]] == [f"network:rule=greedy,degree={d}" for d in (3, "log")]
    assert rows[1].ks == rows[3].ks


def test_swept_bits_reach_golden():
    coarse, fine = compare(sweep={"bits": [10, 18]}, engine="golden").rows
    assert (coarse.design.bits, fine.design.bits) == (10, 18)
    assert coarse.ks != fine.ks


def test_rmse_is_measured_even_if_the_design_outputs_no_mean():
    [row] = compare(LINEAR.replace(outputs="ess")).rows
    assert (row.rmse, row.log_likelihood) == (compare().rows[0].rmse, None)


def test_a_stream_serves_every_design_unless_they_read_it_differently():
    assert len(compare(log=io.StringIO("y\n1\n2\n"), sweep={"r": [1, 2]}).rows) == 2
    with pytest.raises(pf.PfgenError, match="a stream is read once"):
        compare(log=io.StringIO("y\n1\n2\n"), sweep={"extent": [32, 64]})


def test_the_csv_and_the_plot_hold_the_rows_numbers():
    result = compare(schemes=["residual", "soft"], sweep={"r": [4, 1]})
    cells = list(csv.DictReader(io.StringIO(result.csv())))
    assert [float(line["rmse_x_high"]) for line in cells] == [row.rmse["x"].high for row in result.rows]
    assert (cells[0]["sweep_r"], cells[0]["cycles_per_step"]) == ("4", "")
    residual = study_plots.comparison_figure(result).axes[1].containers[0].lines[0]
    assert residual.get_xydata().tolist() == [[1, result.rows[2].ks.mean], [4, result.rows[0].ks.mean]]
