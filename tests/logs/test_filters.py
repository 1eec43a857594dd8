"""Logs of several filters."""

import io

import pytest

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs import Column, LogSchema, open_log

pytestmark = pytest.mark.filterwarnings("error")

TARGETS = LogSchema(
    inputs=(
        Column("dt", 0, 100),
        Column("speed", -100, 100),
        Column("cue", -100, 100, needed_by=frozenset(), starts=True),
        Column("restart", 0, 1, default=0, multiple_of=1),
        Column("filter", 0, 2, multiple_of=1),
    ),
    observations=(Column("y", -100, 100),),
    states=(Column("x", -100, 100),),
    filters=3,
)


def table(*logs, names=("filter", "dt", "speed", "y"), time="t"):
    sources = [io.StringIO(log.replace(" ", "\n")) for log in logs]
    with open_log(sources if len(logs) > 1 else sources[0], TARGETS, time=time) as log:
        return [tuple({**row.values, **row.truth}.get(name) for name in names) for row in log]


def test_each_filter_has_its_own_held_inputs_and_time_step():
    wheels = "t,filter,speed,cue 0,0,10,1 1,1,20,2 5,0,11,"
    fixes = "t,filter,y 2,0,0.2 4,1,0.4 7,1,0.7"
    assert table(wheels, fixes) == [
        (0, 0, 10, None),
        (1, 0, 20, None),
        (0, 2, 10, 0.2),
        (1, 3, 20, 0.4),
        (0, 3, 11, None),
        (1, 3, 20, 0.7),
    ]


def test_logs_may_list_the_filters_of_one_moment_in_any_order():
    wheels = "t,filter,speed,cue 0,0,10,1 0,1,20,1 0,1,21,1"
    assert table(wheels, "t,filter,y 0,1,0.1 0,0,0.0") == [(0, 0, 10, 0.0), (1, 0, 20, 0.1), (1, 0, 21, None)]


def test_a_log_of_inputs_that_names_no_filter_serves_all_and_makes_no_steps():
    fixes = "t,filter,y,cue 1,0,0.1,1 2,1,0.2,1 4,0,0.4,"
    assert table("t,speed 0,10 2,11 3,12 4,13", fixes) == [(0, 0, 10, 0.1), (1, 0, 11, 0.2), (0, 3, 13, 0.4)]


def test_a_restart_is_not_held_and_starts_the_time_step_again():
    log = "t,filter,restart,speed,cue,y 0,0,,1,5, 2,0,1,,6, 3,0,,,,"
    assert table(log, names=("restart", "dt", "cue")) == [(0, 0, 5), (1, 0, 6), (0, 1, 6)]


def test_a_restart_waits_for_the_inputs_that_it_starts_from():
    log = "t,filter,restart,speed,cue,y 0,0,0,1,5, 2,0,1,,, 3,0,0,,7,"
    with pytest.warns(PfgenWarning, match="skipped 1 step.*line 3.*'cue'"):
        assert table(log, names=("restart", "cue")) == [(0, 5), (1, 7)]


def test_truth_is_interpolated_within_each_filter():
    fixes = "t,filter,y,speed,cue 1,0,,1,1 1,1,,1,1 4,1,,, 4,2,,1,1"
    truth = "t,filter,true_x 0,1,50 0,0,0 2,0,4 4,0,9 4,1,10"
    assert table(fixes, truth, names=("filter", "x")) == [(0, 2), (1, 40), (1, 10), (2, None)]


@pytest.mark.parametrize(
    ("logs", "time", "words"),
    [
        (["dt,speed,cue,y 1,1,1,1"], None, "no column named 'filter'"),
        (["filter,dt,speed,cue,y 3,1,1,1,1"], None, "line 2.*there is no filter 3.*0 to 2, or raise --filters"),
        (["t,filter,speed,cue,y 0,0.5,1,1,1"], "t", "line 2.*there is no filter 0.5"),
        (["t,filter,speed,cue,y 0,0,1,1,1 1,,1,1,1"], "t", "line 3, column 'filter': the cell is empty"),
        (["filter,dt,speed,cue,y 0,1,1,1,1 0,1,1,,1 1,1,1,,1"], None, "line 4.*'cue'.*a filter starts from it"),
        (["t,filter,speed,cue 0,0,1,1", "t,y 0,1"], "t", "log 2 has no column 'filter'"),
    ],
)
def test_a_row_that_is_nobodys_is_an_error(logs, time, words):
    with pytest.raises(PfgenError, match=words):
        table(*logs, time=time)


@pytest.mark.parametrize("log", ["filter,y\n0,1\n1,2", {"filter": [0, 1], "y": [1, 2]}])
def test_a_log_of_several_filters_is_not_taken_for_one_in_silence(read, log):
    with pytest.warns(PfgenWarning, match="gave every row to one filter.*--filters"):
        read(log)
