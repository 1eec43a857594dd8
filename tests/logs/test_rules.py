import math

import pytest

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs import Column, LogSchema

ROBOT = LogSchema(
    inputs=(
        Column("turn", -math.pi, math.pi, angle=True),
        Column("beacon", 0, 3, needed_by=frozenset(["range"]), multiple_of=1),
        Column("dt", 0, 4, default=1),
    ),
    observations=(Column("range", 0, 100), Column("bearing", -math.pi, math.pi, angle=True, default=math.nan)),
    states=(Column("x", -1, 1),),
)


def test_glitches_are_absent_with_one_warning(read):
    with pytest.warns(PfgenWarning, match=r"3 observations .* line 3 \(range = 100.5; its range is 0 to 100") as caught:
        rows = read("turn,beacon,range,bearing\n0,1,100,0\n0,,100.5,-inf\n0,1,1e999,7", ROBOT)
    assert len(caught) == 1
    assert [(row.values.get("range"), row.values.get("bearing")) for row in rows] == [(100, 0), (None, None), (None, 7)]


def test_optional_and_unneeded_inputs_may_be_empty(read):
    assert read("turn,beacon,range\n-50,,", ROBOT)[0].values == {"turn": -50, "dt": 1}
    assert [row.values["dt"] for row in read("turn,beacon,range,dt\n0,,,\n0,,,0", ROBOT)] == [1, 0]


def test_a_huge_angle_is_reduced_so_that_it_can_be_encoded(read):
    assert abs(read("turn,beacon,range\n1.7e308,,", ROBOT)[0].values["turn"]) <= math.pi


def test_truth_has_no_range_but_must_be_finite(read):
    assert [row.truth for row in read("y,true_x\n1,1e6\n1,\n1,inf")] == [{"x": 1e6}, {}, {}]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",1,5", "'turn': the input is empty, but every step needs it"),
        ("0,,5", "'beacon': the input is empty, but 'range' needs it"),
        ("0,4,5", "'beacon': the input 4 is outside its range, 0 to 3"),
        ("0,1.5,5", "'beacon': .* in steps of 1"),
        ("inf,1,5", "'turn': .* any finite angle"),
    ],
)
def test_a_bad_input_is_an_error(read, row, message):
    with pytest.raises(PfgenError, match=f"line 3, column {message}"):
        read(f"turn,beacon,range\n0,0,0\n{row}", ROBOT)
