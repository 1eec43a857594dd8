import bz2
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest

from pfgen import limits
from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs import Column, LogSchema, open_log

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# time y\n1 2\n3 4", [2, 4]),
        ("# time y\n# y is in metres\n1 2", [2]),
        ("% time,y\n1,2", [2]),
        ("# y\ntime,y\n# y\n1,2", [2]),
        ("y,metres\ntime,y\n1,2", [2]),
        ("#,y\n1,2", [2]),
        ('"t" "y"\n"1" 2 3', [3]),
        ('"y"\n"1" 3', [3]),
        (" t  y\n10  2\n 0  3", [2, 3]),
        ("t | y\n1 | 2", [2]),
        ('t,y\n "a" , "2" ', [2]),
        ("t,y,\n1,2,checked", [2]),
        ("t,u,u,y\n1,2,3,4", [4]),
        ("y\n#N/A\n1.5D2\n\x1a", [None, 150]),
        ("y\r\r\n1\r\r\n2\r\r\n", [1, 2]),
        ('y\n1\n""\n', [1, None]),
        ("t,y\n1,1.120\n2,963", [1.12, 963]),
        ("t;y\n1;1,125", [1.125]),
        ("t\ty\n1\t1,120\n2\t9,5", [1.12, 9.5]),
        ("t\ty\n0,5\t1,120", [1.12]),
        ("t;y\n1;1.120\n2;1.963,5", [1120, 1963.5]),
        ('t,y\n1,"1,963.5"\n2,"1,120"', [1963.5, 1120]),
        ("t;y\n1;1\xa0963,5\n2;1'120", [1963.5, 1120]),
    ],
)
def test_forms_that_have_one_meaning(readings, text, expected):
    assert readings(text) == expected


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("names", [["y"], ["t", "y"], ["y", "t"]])
def test_what_pandas_writes(readings, separator, index, names):
    frame = pd.DataFrame({"t": [5, 6, 7, 8], "y": [np.nan, 1.5, -2, np.nan]})[names]
    assert readings(frame.to_csv(sep=separator, index=index)) == [None, 1.5, -2, None]
    assert readings(frame.to_string(index=index)) == [None, 1.5, -2, None]


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("y\n1\n\n\n2\n", [1, None, None, 2], "read 2 blank lines as absent.* line 3"),
        ("y\n1\n\n", [1], "ignored 1 blank line at the end"),
        ("y,true_x\n1,1\n,\n2,2", [1, 2], "skipped 1 row of empty cells.* line 3"),
        ("y\n1,5\n2,5", [1.5, 2.5], "decimal commas"),
        ("t;y\n1;1.125", [1.125], "could separate thousands"),
    ],
)
def test_a_doubtful_form_says_how_it_was_read(readings, text, expected, warning):
    with pytest.warns(PfgenWarning, match=warning) as caught:
        assert readings(text) == expected
    assert len(caught) == 1


def test_empty_cells_are_a_step_where_the_log_has_only_readings(read):
    schema = LogSchema((), (Column("a", 0, 9), Column("b", 0, 9)), ())
    with pytest.warns(PfgenWarning, match="as absent"):
        assert [row.values for row in read("a,b\n,\n\n1,", schema)] == [{}, {"a": 1}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t,y\n", "has no rows"),
        ("1,2\n3,4", "has no header"),
        ("The y log\nt,y (m)\n1,2", r"line 2: no column named 'y'.*'t', 'y \(m\)'.*--column 'y=y \(m\)'"),
        ("# y\nyear;flow\n1;2", "line 2: no column named 'y'. Columns found: 'year', 'flow'"),
        ("t,y,Y\n1,2,3", "line 1: two columns are named 'y': column 2 .* column 3"),
        ("# t y\n# y metres\n1 2", "could each be the header"),
        ("Title\n\nt,y\n1,2\n2,abc", "line 5, column 2 .*'abc' is not a number"),
        ('t,y\n"a\nb",2\n2,1_0', "line 4, column 2 .*not a number"),
        ("t,y\ns,m\n1,2\nt,y\n3,4", "line 2, column 2 .*'m' is not a number"),
        ("t,y\n1,2\nt,y\n3,4", "line 3, column 2 .*repeats the header"),
        ("y\n#DIV/0!\n", "line 2, column 1 .*not a number"),
        ("y\n1 234\n", "not a number"),
        ("t,y,z\n1,2,3\n2,3", "line 3, column 3 .*too short"),
        ("t,y\n1,2,5", "line 2, column 3: '5' is beyond"),
        ("t,y,\n1,2,5,", "line 2, column 3: '5' is beyond"),
        ('t,y\n1,"1,120"\n2,963', "'1,120' may mean 1120 or 1.120"),
        ("t\ty\n1\t1,125", "may mean"),
        ("t;y\n1;1.120\n2;963", "may mean"),
        ("t;y\n1;1,5\n2;1.125", "line 3.*may mean"),
        ("t;y\n1;1,5\n2;1.5", "line 3.*has a decimal point"),
        ('t,y,note\n1,2,"open\n3,4,x', "line 2: a quote"),
        ('t,y,note\n1,2,"\n3,4,"\n', "line 2: a quote"),
        ("t,y\n#1,2\n#2,3", "line 2.*a comment or a row"),
        ("t,y\n1,2\nTotal,2", "line 3.*a summary"),
        (b"\xd0\xcf\x11\xe0\0\0\1\2", "not a text file"),
        (gzip.compress(b"y\n" + b"1\n" * 99, mtime=0)[:-9], "damaged or cut short"),
    ],
)
def test_a_faulty_or_ambiguous_log_names_the_cause(read, content, message):
    with pytest.raises(PfgenError, match=message):
        read(content)


def test_columns_can_be_mapped(read):
    [row] = read("y,Débit,GPS\n1,2,3".encode("cp1252"), y="débit", true_x="gps")
    assert (row.values, row.truth, row.label) == ({"y": 2}, {"x": 3}, "1")
    with pytest.raises(PfgenError, match="no column named 'gps'"):
        read("y\n1", true_x="gps")
    with pytest.raises(PfgenError, match=r"Unknown model column 'yy'\. Did you mean 'y'"):
        read("y\n1", yy="y")


def test_letter_case_counts_where_the_model_needs_it(read):
    schema = LogSchema((), (Column("v", 0, 9), Column("V", 0, 9)), ())
    assert read("V,v\n1,2", schema)[0].values == {"V": 1, "v": 2}
    with pytest.raises(PfgenError, match="no column named 'V'"):
        read("t,v\n1,2", schema)


def test_the_label_is_the_first_other_named_column(one_reading):
    with open_log(io.StringIO(";step;True X;true_z;y;time;note\n0;1;2;3;4;0,5;a"), one_reading) as log:
        assert (log.label_name, log.truth_names) == ("time", ("x",))
        assert list(log) == [(1, 2, {"y": 4}, {"x": 2}, "0.5")]


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_standard_input(monkeypatch, one_reading, compress):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(compress(b"y\n1\n"))))
    with open_log("-", one_reading) as log:
        assert ([row.values for row in log], log.fraction_read) == ([{"y": 1}], None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_line_ends_and_characters_may_straddle_blocks(readings, encoding):
    class Trickle(io.BytesIO):
        def read1(self, size):
            return super().read1(1)

    assert readings(Trickle(f"{'#' * 200}\ny\r\n−1\r\n2\r\r\n3\r4\r".encode(encoding))) == [-1, 2, 3, 4]


@pytest.mark.parametrize(
    "content",
    [
        "y" + ",a" * limits.MAX_COLUMNS + "\n1",
        "t,y\n1,2\n" + "1," * limits.MAX_COLUMNS,
        "title\n" * (limits.MAX_TITLE_LINES + 9) + "y\n1",
        "y\n" + "1" * 3 * limits.MAX_LINE_LENGTH,
    ],
    ids=["header", "row", "titles", "line"],
)
def test_a_log_past_a_limit_is_refused_without_reading_on(read, content):
    stream = io.BytesIO(content.encode())
    with pytest.raises(PfgenError, match=r"limit|first 1,000 lines"):
        read(stream)
    assert stream.tell() < 2 * limits.MAX_LINE_LENGTH


def test_a_missing_file_is_named(read, tmp_path):
    with pytest.raises(PfgenError, match=r"Cannot read .*nothing\.csv: No such file"):
        read(tmp_path / "nothing.csv")
