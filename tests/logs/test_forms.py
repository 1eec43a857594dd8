"""Any table, written in any of the forms that people save, reads back the same."""

import gzip
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgen.errors import PfgenError
from pfgen.logs import Column, LogSchema

NAMES = ["range", "beacon_x", "y"]
TITLES = ["Essai n° 3", "# range in metres, y too", "", 'The 5" mast; range of y', "sep=;", "rate,100", "% 1 2 3"]
EXTRAS = ["2024-01-02 10:00", "a,b;c", 'say "no"', "é", "two\nlines", "", "=A1", "7"]

numbers = (
    st.floats(-1e6, 1e6) | st.integers(-(10**5), 10**5).map(lambda n: n / 1000) | st.integers(-999, 999).map(float)
)
tables = st.integers(1, 3).flatmap(
    lambda width: st.lists(st.tuples(*[numbers | st.none()] * width), min_size=1, max_size=6)
)


@st.composite
def saved(draw, table):
    """The table's bytes, with a `time` column that counts its rows."""

    def pick(*options):
        return draw(st.sampled_from(options))

    separator, mark = pick(",", ";", "\t", " ", "   "), pick(".", ",")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    minus = "-" if encoding == "cp1252" else pick("-", "−")
    spelling, quote_all = pick("{!r}", "{:.17e}", "{:.17E}"), pick(False, True)
    spaced = separator.startswith(" ")

    def number(value):
        if value is None:
            return pick("", "NaN", "nan", "NA", "null", "#N/A")
        return spelling.format(value).replace(".", mark).replace("-", minus)

    def cell(text):
        if quote_all or any(c in text for c in f'{separator}"\n') or (spaced and not text):
            return '"' + text.replace('"', '""') + '"'
        return text if spaced else pick("{}", " {} ").format(text)

    columns = [
        [pick(str.lower, str.upper, str.title)(name), *map(number, values)]
        for name, values in zip(NAMES, zip(*table, strict=True), strict=False)
    ]
    columns.append(["time", *(number(step + 0.5) for step in range(len(table)))])
    if pick(False, True):
        columns.append(["note", *(pick(*EXTRAS) for _ in table)])
    columns = list(draw(st.permutations(columns)))
    if pick(False, True):
        columns.insert(0, ["", *map(str, range(len(table)))])

    lines = draw(st.lists(st.sampled_from(TITLES), max_size=3))
    trailing = pick("", separator)
    for row in zip(*columns, strict=True):
        lines.append(separator.join(map(cell, row)) + trailing)
        lines += pick([], [], [""], ["# checked"], [separator * (len(row) - 1)])
    line_end = pick("\n", "\r\n", "\r", "\r\r\n")
    content = (line_end.join(lines) + pick("", line_end)).encode(encoding)
    return pick(bytes, gzip.compress)(content)


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.data(), tables)
def test_any_table_in_any_form_reads_back_the_same(read, data, table):
    schema = LogSchema((), tuple(Column(name, -1e6, 1e6) for name in NAMES[: len(table[0])]), ())
    rows = read(data.draw(saved(table)), schema)
    assert [tuple(row.values.get(column.name) for column in schema.observations) for row in rows] == table


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'yt1.,;\t "#\n\n\r-e\0é', "y\n", "t,y\n", "1,234", "nan"])).map("".join))
def test_any_text_gives_finite_readings_or_a_clear_error(readings, text):
    try:
        values = readings(text)
    except PfgenError as error:
        assert "the log" in str(error)
    else:
        assert values and all(value is None or math.isfinite(value) for value in values)
