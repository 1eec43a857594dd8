"""The layouts that users' tools write: arrays, repeated names, no header, and formats that are not read."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pfgen.errors import PfgenError, PfgenWarning

pytestmark = pytest.mark.filterwarnings("error")

LAYOUTS = Path(__file__).parent / "layouts"
SCANS = [
    {"z0": 1.52, "z1": 1.49, "z3": 1.55},
    {"z0": 1.47, "z1": 1.46, "z2": 1.5, "z3": 1.51},
    {"z0": 1.44, "z2": 1.43, "z3": 1.45},
]


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("rostopic_scan.csv", "field.ranges"),
        ("rostopic_scan.csv", "6-9"),
        ("array_in_cell.csv", "ranges"),
        ("array_in_cell.csv", "3"),
    ],
)
def test_one_option_maps_a_whole_array(read, scan, name, column):
    with pytest.warns(PfgenWarning, match="z2 = inf"):
        assert [row.values for row in read(LAYOUTS / name, scan, z=column)] == SCANS


@pytest.mark.parametrize(
    ("log", "columns"),
    [
        ("r4,r3,r2,r1\n4,3,2,1", {"z": "r"}),
        ("r_8,r_9,r_10,r_11\n1,2,3,4", {"z": "R"}),
        ("c[0,0],c[0,1],c[1,0],c[1,1]\n1,2,3,4", {"z": "c"}),
        ("z[0],z[1],z[2],z[3]\n1,2,3,4", {}),
        ("t,z\n0,[1. 2. 3. 4.]", {}),
        ("t,z\n0,\"array('f', [1.0, 2.0, 3.0, 4.0])\"", {}),
        ("t;z\n0;1 2 3 4", {}),
        ("t\tz\n0\t{1,0; 2; 3; 4; nan}", {}),
        ("x,y,z\n7,8,9\n\nz0,z1,z2,z3\n1,2,3,4", {}),
        ("0.5 1 2 3 4", {"z": "2-5"}),
        ({"z": np.array([[1, 2, 3, 4]])}, {}),
        (pd.DataFrame({"r": [[1, 2, 3, 4]]}), {"z": "r"}),
    ],
)
def test_forms_of_an_array(read, scan, log, columns):
    assert [row.values for row in read(log, scan, **columns)] == [{"z0": 1, "z1": 2, "z2": 3, "z3": 4}]


def test_a_list_may_be_short_or_empty(read, scan):
    assert [row.values for row in read('t,z\n0,"(7,)"\n1,[]\n2,', scan)] == [{"z0": 7}, {}, {}]


def test_the_suggested_option_maps_the_whole_array(read, scan):
    with pytest.raises(PfgenError, match=r"--column z=field\.ranges\.$"):
        read(LAYOUTS / "rostopic_scan.csv", scan)
    with pytest.raises(PfgenError, match=r"--column z=z\.$"):
        read("z1,z2,z3,z4\n1,2,3,4", scan)


@pytest.mark.parametrize(
    ("log", "columns", "warning"),
    [
        (LAYOUTS / "rostopic_scan.csv", {"z0": "field.ranges0"}, r"only 1 of the 4 columns.*--column z=field\.ranges"),
        ("z0,z1,z2,z3,z4\n1,2,3,4,5", {}, "only 4 of the 5 columns.*has only 4 elements"),
        ("r0,r1,r2,r3,r4\n1,2,3,4,5", {"z": "r"}, "only 4 of the 5 columns"),
        ("0.5,2,3,4,5", {"z": "1-5"}, "only 4 of the 5 columns"),
        ("r0,r1,r3\n1,2,3", {"z": "r"}, "skip a number"),
        ("t,z\n0,[1 2 3 4 5]", {}, r"only part of the list in 1 cell.*\(4 of 5\)"),
        ("t,r\n0,[1 2]", {"z0": "r[0]"}, "only part of the list"),
        ({"z": np.ones((2, 5))}, {}, "only part of the list in 2 cells"),
        ("0.5,2,3,4,5", {"z": "2"}, "single number as a whole list"),
    ],
)
def test_using_part_of_an_array_is_never_silent(read, scan, log, columns, warning):
    with pytest.warns(PfgenWarning, match=warning):
        read(log, scan, **columns)


def test_one_element_of_a_list(readings):
    assert readings(LAYOUTS / "array_in_cell.csv", y="ranges[1]") == [1.49, 1.46, None]
    with pytest.warns(PfgenWarning, match="too short for the chosen element"):
        assert readings(LAYOUTS / "array_in_cell.csv", y="ranges[4]") == [None] * 3
    with pytest.raises(PfgenError, match=r"is a list.*ranges\[0\]"):
        readings(LAYOUTS / "array_in_cell.csv", y="ranges")


def test_a_list_that_was_cut_for_printing_is_refused(read, scan):
    with pytest.raises(PfgenError, match=r"line 3, column 2.*not a list of numbers"):
        read("t,z\n0,[1 2]\n1,[1 ... 2]", scan)


@pytest.mark.parametrize(
    ("log", "column", "expected"),
    [
        (LAYOUTS / "plotjuggler.csv", "/depth/z", [0.5, None, 0.7]),
        (LAYOUTS / "plotjuggler.csv", "/odom/covariance[0,1]", [None, 0.2, None]),
        (LAYOUTS / "repeated_names.csv", "4", [0.5, 0.7]),
        (LAYOUTS / "no_header.txt", "2", [0.5, 0.7]),
        ("1,10\n2,20\n3,30", "2", [10, 20, 30]),
        ("2 0.5\n3 0.7", "2", [0.5, 0.7]),
        ("1,2\n3,4", "#2", [2, 4]),
        ("1,\n2,7", "2", [None, 7]),
        ("1,5;2,5\n3,5;4,5", "2", [2.5, 4.5]),
        ("Run of 6 May\n# metres\n\n2024-05-06 10:00:00,5\n2024-05-06 10:00:01,6", "2", [5, 6]),
        ("0.5\n0.7", "1", [0.5, 0.7]),
        ("rate,200\ntime,2,0.5\n0,7,8", "2", [7]),
        ("400,500\n1,2", "500", [2]),
        ({"a": [1], "b": [2]}, 2, [2]),
    ],
)
def test_a_column_by_name_or_number(readings, log, column, expected):
    assert readings(log, y=column) == expected


def test_a_name_that_is_a_number_comes_first_with_a_warning(readings):
    with pytest.warns(PfgenWarning, match="took line 1 for a header.*'#1'"):
        assert readings("0,1,2\n5,6,7", y="1") == [6]
    with pytest.warns(PfgenWarning, match="took line 1 for a row"):
        assert readings("0,1,2\n5,6,7", y="3") == [2, 7]


@pytest.mark.parametrize(
    ("log", "columns", "message"),
    [
        (LAYOUTS / "no_header.txt", {}, "no header.*--column y=2"),
        (LAYOUTS / "repeated_names.csv", {}, "two columns.*--column y=4"),
        ("a,b\n1,2", {"y": "3"}, "no column named '3'.*numbered from 1"),
        ("t,\n1\n", {"y": "2"}, "too short"),
        ("1,5\n2,abc\n3,4", {"y": "2"}, "line 2, column 2.*not a number"),
        ("1,abc\n3,4", {"y": "2"}, "line 1, column 2.*not a number"),
        (LAYOUTS / "topic_echo.csv", {}, "YAML, as `ros2 topic echo`.*Give the bag"),
        (LAYOUTS / "topic_echo.csv", {"y": "2"}, "YAML"),
        ('[\n  {"y": 1},\n  {"y": 2}\n]', {}, "is JSON"),
        ('<?xml version="1.0"?>\n<gpx>', {}, "is XML"),
        ("$GPGGA,123519,4807.038,N\n$GPGGA,123520,4807.039,N", {}, "NMEA"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), {}, "HDF5"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(20) + b"\1", {}, r"\.xls"),
    ],
)
def test_a_refusal_names_the_cause(read, log, columns, message):
    with pytest.raises(PfgenError, match=message):
        read(log, **columns)


def test_the_nearest_names_are_listed_however_many_there_are(read):
    names = [*(f"sensor_{at}" for at in range(500)), "barometer_altitude"]
    with pytest.raises(PfgenError, match=r"nearest of its 501 columns: 'barometer_altitude', .*y=barometer_altitude"):
        read({name: [1] for name in names}, y="barometer_alt")
