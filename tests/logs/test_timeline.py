"""Several sources, merged by time."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfgen as pf
from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs import Column, FrameColumn, LogSchema, open_log

pytestmark = pytest.mark.filterwarnings("error")

WHEEL, FIXES = (Path(__file__).parent / "layouts" / name for name in ("wheel.csv", "fixes.csv"))
MERGED = [(0, 1, None), (0.1, 1, 0.1), (0.3, 3, None), (0.6, 0, 2.3)]
STAMP = 1_700_000_000_123_456_789


def table(rows):
    return [tuple(row.values.get(name) for name in ("dt", "speed", "y")) for row in rows]


@pytest.mark.parametrize(
    "load",
    [
        str,
        Path,
        pd.read_csv,
        lambda path: pd.read_csv(path).to_dict("list"),
        lambda path: pd.read_csv(path).to_dict("records"),
    ],
)
def test_two_sensors(load, steps):
    rows = steps([load(WHEEL), load(FIXES)], "timestamp", "us")
    assert table(rows) == MERGED
    assert [row.label for row in rows] == ["20000000", "20100000", "20400000", "21000000"]


def test_a_list_of_dicts_is_still_one_log(steps):
    assert table(steps([{"t": 1, "speed": 2, "y": 3}, {"t": 1.5}], "t")) == [(0, 2, 3), (0.5, 2, None)]


def test_each_log_may_have_its_own_time_and_unit(steps):
    rows = steps([WHEEL, "20.1 0.1\n21 2.3\n"], "timestamp,1", "us,s", y="2:2")
    assert table(rows) == MERGED
    assert rows[1].label == "20.100000000"


@given(
    st.lists(st.integers(0, 20), min_size=1, max_size=8, unique=True),
    st.lists(st.integers(0, 20), min_size=1, max_size=8, unique=True),
)
def test_the_merge_is_an_outer_join_with_inputs_filled_forward(steps, wheel_times, fix_times):
    wheel = pd.DataFrame({"t": sorted({0, 20, *wheel_times})}).assign(speed=lambda frame: frame.t * 2.0)
    fixes = pd.DataFrame({"t": sorted(fix_times)}).assign(y=lambda frame: frame.t + 0.5)
    joined = wheel.merge(fixes, "outer").assign(speed=lambda f: f.speed.ffill(), dt=lambda f: f.t.diff().fillna(0))
    assert table(steps([fixes, wheel], "t")) == table(steps(joined))


def test_rows_of_one_source_that_share_a_time_stay_apart(steps):
    rows = steps(["t,speed\n0,1\n1,2\n", "t,y\n1,5\n1,6\n1,7\n"], "t")
    assert table(rows) == [(0, 1, None), (1, 2, 5), (0, 2, 6), (0, 2, 7)]


def test_steps_before_a_needed_input_are_skipped(steps):
    with pytest.warns(PfgenWarning, match=r"skipped 2 steps before.*log 2, line 2 \(waiting for 'speed'\)"):
        rows = steps(["t,speed\n2,1\n", "t,y\n0,5\n1,6\n3,7\n"], "t")
    assert table(rows) == [(0, 1, None), (1, 1, 7)]


def test_an_input_is_awaited_only_by_the_steps_that_need_it(steps):
    inputs = (Column("speed", 0, 9), Column("beacon", 0, 9, needed_by=frozenset("y")))
    schema = LogSchema(inputs, (Column("y", 0, 9),), ())
    with pytest.warns(PfgenWarning, match="skipped 1 step.*'beacon'"):
        rows = steps(["t,speed\n0,1\n9,1\n", "t,y,beacon\n1,5,\n2,6,3\n"], "t", schema=schema)
    assert [row.label for row in rows] == ["0", "2", "9"]


def test_a_time_step_of_the_logs_own_is_used(steps):
    assert table(steps("t,dt,speed,y\n0,7,1,2\n", "t")) == [(7, 1, 2)]
    with pytest.warns(PfgenWarning, match="held the log's own dt over 1 step"):
        steps(["t,dt,speed\n0,7,1\n2,7,1\n", "t,y\n1,5\n"], "t")


def test_truth_is_interpolated_and_makes_no_steps(steps):
    truth = "t,true_x,true_heading\n0.5,0,3\n0.7,,\n2.5,4,-3\n3,9,0\n3.5,0,0\n"
    rows = steps(["t,speed,y\n0,1,\n1,1,\n1.5,1,\n3,1,\n4,1,\n", truth], "t")
    assert [row.truth.get("x") for row in rows] == [None, 1, 2, 9, None]
    assert rows[2].truth["heading"] == pytest.approx(math.pi)


def test_a_model_may_read_the_time_itself(steps):
    schema = LogSchema((Column("t", 0, 9), Column("speed", 0, 9)), (Column("y", 0, 9),), (Column("x", 0, 9),))
    rows = steps(["t,speed\n0,1\n2,1\n", "t,y\n1,5\n", "t,true_x\n0,0\n1.5,3\n"], "t", schema=schema)
    assert [row.values["t"] for row in rows] == [0, 1, 2]


def test_frames_merge_too(steps):
    schema = LogSchema((Column("speed", 0, 9),), (), (), (FrameColumn("frame", (2, 2), 0, 9),))
    rows = steps(["t,speed\n0,1\n2,3\n", {"t": [1], "frame": np.ones((1, 2, 2))}], "t", schema=schema)
    assert [("frame" in row.values, row.values["speed"]) for row in rows] == [(False, 1), (True, 1), (False, 3)]


@pytest.mark.parametrize(
    ("times", "unit", "step"),
    [
        ([STAMP, STAMP + 1], "ns", 1e-9),
        (np.array([STAMP, STAMP + 1], np.uint64), "ns", 1e-9),
        (np.ma.array([STAMP, STAMP + 1]), "ns", 1e-9),
        (pd.array([STAMP, STAMP + 1], "Int64"), "ns", 1e-9),
        (np.array([STAMP, STAMP + 1], "datetime64[ns]"), None, 1e-9),
        (pd.to_datetime([STAMP, STAMP + 1], utc=True), None, 1e-9),
        (np.array([5, 1505], "timedelta64[ms]"), None, 1.5),
        (list(pd.to_timedelta(["23:59:59", "24:00:00.5"])), None, 1.5),
        (["1700000000.123456789", "1700000000.12345679"], None, 1e-9),
        (["-1.5e3", "250"], "ms", 1.75),
        (["10:15:00.1", "10:16"], None, 59.9),
        (["11:59:59 AM", "12:00:01 PM"], None, 2),
        (["2024/05/06/23:59:59.75", "2024/05/07/00:00:00"], None, 0.25),
        (["2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00,5+0200"], None, 1.5),
        (["2024-05-06 10:00:00-05:00", "2024-05-06T15:00:01Z"], None, 1),
        (["28.02.2024", "01.03.2024"], None, 2 * 86400),
        (["31/01/2024 12:00", "01/02/2024 12:00"], None, 86400),
        (["6 May 2024 10:00", "May 6, 2024 10:01"], None, 60),
    ],
)
def test_forms_of_time(steps, times, unit, step):
    assert steps({"t": times, "speed": [1, 1], "y": [1, 1]}, "t", unit)[1].values["dt"] == step


def test_times_in_text_keep_their_digits_in_any_locale(steps):
    text = "t;speed;y\n1.700.000.000,123456789;1;1\n1700000000,123456791;1;1\n"
    assert steps(text, "t")[1].values["dt"] == 2e-9


def test_a_spreadsheets_count_of_days_is_not_taken_for_seconds_in_silence(steps):
    with pytest.warns(PfgenWarning, match="count of days"):
        steps("t,speed,y\n45428.4270833333,1,1\n", "t")
    assert steps("t,speed,y\n45428.4270833333,1,1\n", "t", "s")


LONG = "t,speed\n" + "".join(f"{time},1\n" for time in range(12_000))


@pytest.mark.parametrize(
    ("logs", "options", "message"),
    [
        ([WHEEL, "timestamp,y\n20000001,1\n\n20000000,2\n"], {}, "log 2, line 4: time runs backward, from 20000001 to"),
        (
            [WHEEL, "timestamp,y\n20.1,1\n"],
            {},
            r"do not overlap: log 2 runs from.*wheel.csv starts.*unit is the likely",
        ),
        ([WHEEL, FIXES, "timestamp,true_x\n1,1\n"], {}, "do not overlap"),
        ([WHEEL, FIXES, "timestamp,true_x\n1e9,1\n"], {}, "do not overlap"),
        ([LONG, "t,y\n1e9,1\n"], {"time": "t"}, "do not overlap"),
        ([WHEEL, FIXES], {"unit": None, "time": None}, "merged by time.*--time timestamp"),
        ([WHEEL, FIXES], {"time": "time"}, r"wheel.csv, line 1: no column named 'time'.*--time timestamp"),
        ([WHEEL, FIXES], {"unit": "min"}, "Unknown time unit 'min'"),
        ([WHEEL, FIXES], {"y": "fix"}, r"fixes.csv: no column named 'fix'. Columns found: 'timestamp', 'speed', 'y'"),
        ([WHEEL, FIXES, "timestamp,y\n1,1\n"], {}, r"Both .*fixes.csv and log 3 .*--column y=3:y"),
        ([WHEEL, FIXES, "timestamp,rain\n1,1\n"], {}, "log 3 has none of the model's columns"),
        ([WHEEL, "timestamp,y\n"], {}, "log 2 has no rows"),
        ([WHEEL, "timestamp,y\n,1\n"], {}, "log 2, line 2, column 'timestamp': '' is no time"),
        ([WHEEL, "timestamp,y\nnoon,1\n"], {}, "'noon' is not a time"),
        ([WHEEL, "timestamp,y\n01/02/2024,1\n"], {}, "day or its month first"),
        (["timestamp,speed\n0,1\n2e7,999\n3e7,1\n", FIXES], {}, "log 1, line 3, column 'speed': the input 999"),
        (["timestamp,speed\n0,\n3e7,\n", FIXES], {}, "every row lacks the input 'speed'"),
        (["-", "-"], {}, "only one of the logs"),
        ("t,speed,y\n0,1,1\n2e6,1,1\n", {"time": "t", "unit": None}, r"line 3 .*is --time-unit right\?"),
        ("t,speed,y\n0,1,1\n", {"time": None, "unit": None}, "With --time COLUMN, dt is worked out"),
        ("dt,speed,y\n0,1,1\n", {"time": None}, "Give --time too"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_fault_names_its_cause(steps, logs, options, message):
    with pytest.raises(PfgenError, match=message):
        steps(logs, **{"time": "timestamp", "unit": "us"} | options)


def test_logs_that_do_not_overlap_are_refused_before_any_step(one_reading):
    logs = [{"t": [1, 2], "y": [1, 2]}, {"t": [3000], "true_x": [1]}]
    with pytest.raises(PfgenError, match="do not overlap"), open_log(logs, one_reading, time="t"):
        pytest.fail("The logs were opened.")


def test_a_column_may_name_its_log(steps, tmp_path):
    (tmp_path / "truth.csv").write_text("timestamp,y\n20000000,0\n21000000,10\n")
    rows = steps([WHEEL, FIXES, tmp_path / "truth.csv"], "timestamp", "us", y="fixes.csv:y", true_x="truth:y")
    assert (table(rows), [row.truth["x"] for row in rows]) == (MERGED, [0, 1, 4, 10])


def test_a_study_takes_several_logs():
    design, options = pf.Design("linear", particles=32), {"runs": 2, "workers": 1, "fresh": True}
    logs = [{"t": [1, 2], "y": [0.5, 1]}, {"t": [0, 4], "true_x": [0, 2]}]
    merged = pf.compare(design, logs, time="t", **options)
    joined = pf.compare(design, {"y": [0.5, 1], "true_x": [0.5, 1]}, **options)
    errors = [pd.read_csv(io.StringIO(study.csv())).filter(like="rmse") for study in (merged, joined)]
    assert errors[0].size and errors[0].equals(errors[1])
