import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from pfgen.errors import PfgenError
from pfgen.logs import open_log, write_log

Y = np.array([1.5, np.nan, -2])
TIME = np.array([10, 20, 30])


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


LABELLED = {
    "dict": {"rate": 100, "gains": [1, 2], "time": TIME, " Y": Y},
    "lists": {"time": [10, 20, 30], "y": ["1,5", None, -2]},
    "masked": {"time": TIME, "y": np.ma.array([1.5, 9, -2], mask=[0, 1, 0])},
    "rows": [{"time": 10, "y": 1.5}, {"time": 20}, {"time": 30, "y": -2}],
    "pandas": pd.DataFrame({"time": TIME, "y": Y}, index=[7, 3, 5]),
    "nullable": pd.DataFrame({"time": TIME, "y": Y}).convert_dtypes().set_index("time"),
    "structured": np.rec.fromarrays([TIME, Y], names="time,y"),
    "structured npy": saved(np.save, np.rec.fromarrays([TIME, Y], names="time,y")),
    "npz": saved(np.savez, notes=np.array([{}, {}, {}]), time=TIME, y=Y.astype(">f4")[:, None]),
    "compressed npz": gzip.compress(saved(np.savez_compressed, time=TIME, y=Y)),
}


@pytest.mark.parametrize("kind", LABELLED)
def test_named_columns(read, kind):
    assert [(row.label, row.values.get("y")) for row in read(LABELLED[kind])] == [("10", 1.5), ("20", None), ("30", -2)]


@pytest.mark.parametrize("source", [Y, list(Y), pd.Series(Y), saved(np.save, Y)], ids=type)
def test_a_bare_array_is_the_only_column(readings, source):
    assert readings(source) == [1.5, None, -2]


def workbook(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"y": [1, 2], "true_x": [1]}, "'true_x' has 1 rows, but 'y' has 2"),
        ({"y": np.zeros((3, 2))}, r"shape \(3, 2\)"),
        ({"y": 1}, r"shape \(\)"),
        ({"y": []}, "has no rows"),
        ({"y": [1, "abc"]}, "row 2, column 'y': 'abc' is not a number"),
        ({"y": np.array([1j])}, "is not a number"),
        ({"y": np.array(["2024-01-01"], "datetime64[ns]")}, "is not a number"),
        ({"why": [1]}, "no column named 'y'"),
        (pd.DataFrame([[1, 2]], columns=["y", "y"]), "two columns"),
        (7, "of type int"),
        (saved(np.savez, y=np.array([{}])), "pickled"),
        (saved(np.savez, y=Y)[:-30], "damaged"),
        (saved(np.save, Y)[:-3], "cut short"),
        (saved(np.save, Y)[:20], "not a valid NumPy file"),
        (saved(workbook), "spreadsheet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arrays_name_the_cause(read, source, message):
    with pytest.raises(PfgenError, match=message):
        read(source)


@pytest.mark.parametrize("name", ["log.csv", "log.csv.gz", "log.npz"])
def test_a_long_log_streams(tmp_path, one_reading, name):
    steps, path = 100_000, tmp_path / name
    write_log(path, ({"y": y} for y in np.random.default_rng(0).normal(size=steps).tolist()))
    tracemalloc.start()
    with open_log(path, one_reading) as log:
        next(iter(log))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        fractions = [log.fraction_read for row in log if row.step % (steps // 4) == 0]
    assert peak < 8 * steps
    assert fractions == pytest.approx([0.25, 0.5, 0.75, 1], abs=0.1)
