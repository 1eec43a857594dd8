"""Ordinary models that fixed point easily gets wrong. Each folder has a model, a log and its exact answer."""

import re
from pathlib import Path

import numpy as np
import pytest

import pfgen as pf
from pfgen.compiler.number_formats import changed_fields

pytestmark = pytest.mark.filterwarnings("error::pfgen.PfgenWarning")

HERE = Path(__file__).parent
CASES = sorted(path.parent.name for path in HERE.glob("*/model.py"))
PARTICLES = 4096


def assert_right(case, model, engine):
    estimates = pf.run(pf.Design(model, particles=PARTICLES), HERE / case / "log.csv", engine=engine).estimates
    exact = np.genfromtxt(HERE / case / "exact.csv", delimiter=",", names=True)
    for name in (name for name in exact.dtype.names if f"{name}_sd" in exact.dtype.names):
        sds = exact[f"{name}_sd"]
        assert np.sqrt(np.mean(((estimates[name] - exact[name]) / sds) ** 2)) <= 0.2
        if f"{name}_sd" in estimates:
            assert np.median(estimates[f"{name}_sd"] / sds) == pytest.approx(1, abs=0.1)
    assert estimates["log_likelihood"].sum() == pytest.approx(exact["log_likelihood"].sum(), abs=1.5)


def test_no_case_is_missing():
    assert len(CASES) == 20


@pytest.mark.parametrize("case", CASES)
def test_float_is_right(case):
    assert_right(case, HERE / case / "model.py", "float")


@pytest.mark.parametrize("case", [case for case in CASES if case != "coarse_dt"])
def test_golden_is_right_with_no_warning(case):
    assert_right(case, HERE / case / "model.py", "golden")


def test_a_coarse_input_keeps_its_field_and_is_warned_of_with_a_remedy_that_works(tmp_path):
    model = HERE / "coarse_dt" / "model.py"
    with pytest.warns(pf.PfgenWarning, match=r"\bdt\b") as caught:
        pf.run(pf.Design(model, particles=PARTICLES), HERE / "coarse_dt" / "log.csv")
    remedy = re.search(r"resolution=[\d.e-]*\d", str(caught[0].message))[0]
    (tmp_path / "model.py").write_text(model.read_text().replace("Input(0, 60)", f"Input(0, 60, {remedy})"))
    assert_right("coarse_dt", tmp_path / "model.py", "golden")


def test_only_the_fields_that_were_wrong_change():
    changes = {case: set(changed_fields(pf.Design(HERE / case / "model.py").system, 18, None)) for case in CASES}
    expected = {"utm_northing": {"x", "y"}, "latitude": {"x", "y"}, "derived_exponential": {"level"}}
    assert {case: names for case, names in changes.items() if names} == expected


@pytest.mark.slow_cases("many_sharp_readings")
@pytest.mark.parametrize("case", CASES)
def test_rtl_equals_golden(case):
    design = pf.Design(HERE / case / "model.py", particles=16, lanes=1)
    log = np.genfromtxt(HERE / case / "log.csv", delimiter=",", names=True)
    first_observed = np.isfinite(log[log.dtype.names[-1]]).argmax()
    rows = log[max(first_observed - 1, 0) :][: 1 if design.datapath.loop_length > 100 else 3]
    result = pf.verify(design, {name: rows[name] for name in rows.dtype.names}, simulator="icarus")
    assert (result.steps, result.mismatches) == (len(rows), 0)
