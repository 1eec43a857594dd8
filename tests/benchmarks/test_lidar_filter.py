"""The C filters for `lidar` do the model's whole work: their outputs are the float engine's."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import pfgen as pf
from pfgen.logs import open_log

COLUMNS = ["x", "x_sd", "y", "y_sd", "heading", "heading_sd", "ess", "log_likelihood"]
FORMS = [
    "AVX-512, loads",
    "AVX2, gathers",
    *(pytest.param(form, marks=pytest.mark.slow) for form in ("AVX-512, gathers", "AVX2, loads")),
]


@pytest.fixture(scope="module")
def case():
    scanner = {"laser_x": 0.2, "laser_heading": 0.3, "range_max": 7}
    noises = {"alpha1": 0.02, "alpha2": 0.01, "alpha3": 0.03, "alpha4": 0.005}
    noises |= {"start_sd": 0.1, "start_heading_sd": 0.03}
    design = pf.Design("lidar", particles=4096, parameters=scanner | noises)
    log = pf.sample(design, 20).log
    with open_log(log, design.log_schema) as rows:
        return design, list(rows), pf.run(design, log, engine="float").estimates


@pytest.mark.parametrize("form", FORMS)
def test_every_output_is_within_monte_carlo_error(case, form, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    lidar_filter = importlib.import_module("baselines.lidar_filter")
    if form not in lidar_filter.forms():
        pytest.skip("this processor cannot run it")
    design, rows, expected = case
    found = dict(zip(COLUMNS, lidar_filter.run(form, design, rows).estimates.T, strict=True))
    for column in COLUMNS:
        scale = {"ess": expected["ess"], "log_likelihood": 1}.get(column, expected.get(f"{column.split('_')[0]}_sd"))
        assert np.mean(abs(found[column] - expected[column]) / scale) < 0.12, column
