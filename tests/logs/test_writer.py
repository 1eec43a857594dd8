import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.errors import PfgenError, PfgenWarning
from pfgen.formats.estimate import Estimate, Flags
from pfgen.logs import EstimateWriter, Row, write_log

ROWS = [
    (Row(1, 2, {}, {}, "-0.5"), Estimate({"ess": 9.0, "x": 0.1}, Flags(0))),
    (Row(2, 3, {}, {}, "=A1,b"), Estimate({"ess": 1.0, "x": -2.0}, Flags.SATURATED | Flags.LOST)),
]
TEXT = 'step,time,x,ess,flags\n1,-0.5,0.1,9.0,\n2,"\'=A1,b",-2.0,1.0,saturated|lost\n'

SMALL_DISK = """
import resource, sys
from pfgen.formats.estimate import Estimate, Flags
from pfgen.logs import EstimateWriter, Row

resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
with EstimateWriter(sys.argv[1], ["x"]) as writer:
    for step in range(1, 9999):
        writer.write(Row(step, step, {}, {}, None), Estimate({"x": 0.123456}, Flags(0)))
"""


def write(path, label_name="time", rows=ROWS, stop=None, inputs=()):
    with EstimateWriter(path, ["x", "ess"], label_name, inputs) as writer:
        for row in rows:
            writer.write(*row)
        if stop:
            raise stop


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["log.csv", "log.csv.gz", "log.npz"])
@given(st.lists(st.none() | st.floats(-5000, 5000), min_size=1))
def test_a_written_log_reads_back_exactly(readings, tmp_path_factory, name, values):
    path = tmp_path_factory.getbasetemp() / name
    write_log(path, ({"y": value} for value in values))
    assert readings(path) == values


def test_a_log_on_standard_output(capsys):
    write_log(None, [{"y": math.nan, "t": 1}, {}], names=["t", "y"])
    assert capsys.readouterr().out == "t,y\n1,\nNaN,\n"


def test_a_column_is_never_dropped_silently(tmp_path):
    with pytest.raises(PfgenError, match="Row 2 has 'y'"):
        write_log(tmp_path / "log.csv", [{"t": 1}, {"t": 2, "y": 3}])
    assert not list(tmp_path.iterdir())


def test_estimates_go_to_a_file_or_standard_output(tmp_path, capsys):
    write(tmp_path / "out.csv")
    write(None)
    assert [path.read_text() for path in tmp_path.iterdir()] == [capsys.readouterr().out] == [TEXT]


@pytest.mark.parametrize(("label_name", "start"), [(None, "step,x"), ("X", "step,log_X,x"), ("=t", "step,'=t,x")])
def test_the_label_is_optional_and_cannot_clash(capsys, label_name, start):
    write(None, label_name)
    assert capsys.readouterr().out.startswith(f"{start},ess,flags\n1,")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, PfgenError])
def test_an_early_stop_keeps_the_old_file_and_the_new_rows(tmp_path, stop):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(stop), pytest.warns(PfgenWarning, match=r"out\.partial\.csv"):
        write(tmp_path / "out.csv", stop=stop)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old", "out.partial.csv": TEXT}


def test_a_stop_before_any_row_leaves_nothing(tmp_path):
    with pytest.raises(PfgenError):
        write(tmp_path / "new" / "out.csv", rows=[], stop=PfgenError)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["out.csv", "out.partial.csv"])
def test_neither_file_may_be_an_input(tmp_path, name):
    (tmp_path / name).write_text("log")
    with pytest.raises(PfgenError, match="would overwrite the input"):
        write(tmp_path / "out.csv", inputs=[tmp_path / name])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["log"]


def test_a_full_disk_leaves_only_whole_rows(tmp_path):
    result = subprocess.run(
        [sys.executable, "-B", "-c", SMALL_DISK, tmp_path / "out.csv"], capture_output=True, text=True
    )
    assert "PfgenError: Cannot write" in result.stderr.splitlines()[-1]
    [partial] = tmp_path.iterdir()
    assert partial.name == "out.partial.csv" and partial.read_text().endswith(",0.123456,\n")
