"""Bags, flight logs, MAT, Parquet and xlsx files."""

import gzip
import math
import shutil
import sqlite3
import sys
from contextlib import closing
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

import pfgen as pf
from pfgen.cli.main import main
from pfgen.errors import PfgenError, PfgenWarning
from pfgen.logs.recordings.bag import Bag

FORMATS = ["bag", "mcap", "db3", "mcap folder", "db3 folder", "ulg", "mat", "parquet", "xlsx"]
POINT, ODOMETRY, NUMBER = "geometry_msgs/msg/PointStamped", "nav_msgs/msg/Odometry", "std_msgs/msg/Float64"
SCAN = "sensor_msgs/msg/LaserScan"
STAMP = 1_700_000_000_123_456_789


class Cart(pf.Model):
    x = pf.State(-4096, 4096)
    dt = pf.Input(0, 2)
    speed = pf.Input(-8, 8)
    y = pf.Observation(-64, 64)

    def start(self):
        return {"x": pf.Normal(0, 9)}

    def move(self):
        return {"x": pf.Normal(self.x + self.speed * self.dt, 1)}

    def observe(self):
        return {"y": pf.Normal(self.x, 30)}


@pytest.fixture(scope="session")
def save(write_bag, write_ulog):
    """Saves a frame of `t` (microseconds), `speed` and `y`. Gives the path, and `run`'s arguments for it."""

    def save(frame, kind, folder):
        suffix = kind.split()[0]
        path = folder / f"log.{suffix}"
        if suffix in ("bag", "mcap", "db3"):
            fields = ({"header.stamp": t * 1000, "point.x": u, "point.y": y} for t, u, y in frame.itertuples(False))
            messages = [("/p", POINT, STAMP + at, each) for at, each in enumerate(fields)]
            storage = "MCAP" if suffix == "mcap" else "SQLITE3"
            path = write_bag(path if suffix == "bag" else folder / "log", messages, storage, chunk_bytes=999)
            path = path / f"log.{suffix}" if kind in ("mcap", "db3") else path
            return path, {"columns": {"speed": "/p.point.x", "y": "/p.point.y"}}
        if kind == "ulg":
            write_ulog(path, frame.t, {"speed": frame.speed, "y": frame.y})
            return path, {"columns": {"speed": "table.speed", "y": "table.y"}}
        if kind == "mat":
            savemat(path, {"t": frame.t.values, "speed": frame.speed.values[:, None], "y": frame.y.values})
        elif kind == "parquet":
            frame.to_parquet(path, row_group_size=1024, write_page_checksum=True)
        else:
            frame.to_excel(path, index=False) if kind == "xlsx" else frame.to_csv(path, index=False)
        return path, {"time": "t", "time_unit": "us"}

    return save


def mat_files_in_this_process():
    """Saves a second for each file. Other tests go through the process that loads them."""
    return mock.patch("pfgen.logs.recordings.mat._load", lambda path, name: loadmat(path, simplify_cells=True))


def ramp(rows):
    return pd.DataFrame({"t": np.arange(1, rows + 1) * 1000, "speed": 1.0, "y": np.sin(np.arange(rows))})


def words(options):
    pairs = [word for pair in options.get("columns", {}).items() for word in ("--column", "=".join(pair))]
    return pairs or ["--time", "t", "--time-unit", "us"]


# A spreadsheet keeps only 15 digits.
reals = st.floats(-8, 8, allow_subnormal=False).map(lambda value: float(f"{value:.15g}"))
tables = st.lists(st.tuples(st.integers(0, 2_000_000), reals, reals | st.just(math.nan)), min_size=1, max_size=8)


@pytest.mark.filterwarnings("error")
@settings(max_examples=6)
@given(tables)
def test_any_table_in_any_format_gives_the_estimates_of_its_csv(save, tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["t", "speed", "y"]).assign(t=lambda frame: frame.t.cumsum() + 1)
    design = pf.Design(Cart, particles=32)

    def estimates(kind):
        path, options = save(frame, kind, tmp_path_factory.mktemp("table"))
        return pf.run(design, path, engine="float", **options).estimates

    expected = estimates("csv")
    assert len(expected["x"]) == len(rows)
    with mat_files_in_this_process():
        for kind in FORMATS:
            np.testing.assert_equal(estimates(kind), expected, err_msg=kind)


def run_command(capsys, path, options, output):
    command = ["run", f"{__file__}:Cart", path, "--particles", 32, "--engine", "float", "-o", output]
    status = main([*map(str, command), *words(options)])
    return status, capsys.readouterr().err


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cut_file_gives_one_message(save, tmp_path, capsys, kind):
    path, options = save(ramp(200), kind, tmp_path)
    file = path / f"log.{kind.split()[0]}" if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    status, message = run_command(capsys, path, options, tmp_path / "out.csv")
    assert (status, message.count("error"), "damaged or cut" in message) == (2, 1, True), message
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(("kind", "rows"), [("bag", 200), ("db3", 400), ("ulg", 200), ("parquet", 1100)])
def test_the_estimates_before_the_damage_are_kept(save, tmp_path, capsys, kind, rows):
    path, options = save(ramp(rows), kind, tmp_path)
    assert run_command(capsys, path, options, tmp_path / "whole.npz")[0] == 0
    content = bytearray(path.read_bytes())
    late = content.rindex(np.sin(np.float64(rows - 40)).tobytes())
    if kind == "db3":
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("UPDATE messages SET data = x'0001000000' WHERE id = ?", [rows - 40])
    else:
        content[late : late + 60] = b"\xff" * 60
        path.write_bytes(content)
    status, message = run_command(capsys, path, options, tmp_path / "out.npz")
    assert (status, "damaged or cut" in message, "out.partial.npz" in message) == (2, True, True), message
    kept, whole = np.load(tmp_path / "out.partial.npz")["x"], np.load(tmp_path / "whole.npz")["x"]
    assert rows - 80 <= len(kept) < rows
    np.testing.assert_equal(kept[:-1], whole[: len(kept) - 1])


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("mcap", "rosbags", "ros"),
        ("ulg", "pyulog", "ulog"),
        ("parquet", "pyarrow.parquet", "parquet"),
        ("xlsx", "openpyxl", "xlsx"),
    ],
)
def test_a_missing_extra_is_named(save, read, tmp_path, monkeypatch, kind, module, extra):
    path, _ = save(ramp(1), kind, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(PfgenError, match=rf"pip install 'pfgen\[{extra}\]'"):
        read(path)


@pytest.mark.parametrize(
    ("kind", "limit"),
    [
        ("ulg", "ulog.MAX_WHOLE_FILE_BYTES"),
        ("mat", "mat.MAX_WHOLE_FILE_BYTES"),
        ("xlsx", "workbook.MAX_WORKBOOK_BYTES"),
    ],
)
def test_a_format_that_is_read_whole_has_a_limit(save, read, tmp_path, monkeypatch, kind, limit):
    monkeypatch.setattr(f"pfgen.logs.recordings.{limit}", 100)
    with pytest.raises(PfgenError, match=r"Too many bytes.*the limit is 100\."):
        read(save(ramp(9), kind, tmp_path)[0])


@pytest.mark.parametrize("kind", ["bag", "mcap", "ulg", "mat", "parquet", "xlsx"])
def test_a_recording_may_be_compressed_and_piped(save, read, tmp_path, kind):
    path, options = save(ramp(2), kind, tmp_path)
    columns = {"y": options.get("columns", {"y": "y"})["y"]}
    assert read(gzip.compress(path.read_bytes()), **columns)[1].values["y"] == pytest.approx(math.sin(1))


@pytest.fixture(params=["robot.bag", "robot"])
def robot(request, write_bag, tmp_path):
    turned = {"pose.pose.orientation.z": math.sin(1.25), "pose.pose.orientation.w": math.cos(1.25)}
    messages = [
        ("/odom", ODOMETRY, STAMP + 50, {"header.stamp": STAMP, "pose.pose.position.y": 4, **turned}),
        ("/speed", NUMBER, STAMP - 7, {"data": 2}),
        ("/scan", SCAN, STAMP + 51, {"header.stamp": STAMP + 1, "ranges": [1, 2, 3, 4]}),
        ("/odom", ODOMETRY, STAMP + 60, {"header.stamp": STAMP + 3, "pose.pose.position.y": 5}),
        ("/unset", POINT, STAMP + 61, {"point.y": 1}),
        ("/unset", POINT, STAMP + 62, {"point.y": 2}),
        ("/poses", "geometry_msgs/msg/PoseArray", STAMP + 63, {"poses": [{"position.x": 6}, {"position.x": 7}]}),
        ("/back", POINT, STAMP + 64, {"header.stamp": STAMP}),
        ("/back", POINT, STAMP + 65, {"header.stamp": STAMP - 1}),
        ("/empty", NUMBER, 0, None),
    ]
    return write_bag(tmp_path / request.param, messages, chunk_bytes=1)


def test_the_topics_of_a_bag(robot, steps, read, readings, scan):
    odometry = {"speed": "/speed.data", "y": "/odom.pose.pose.position.y"}
    rows = steps(robot, **odometry)
    assert [row.values for row in rows] == [
        {"dt": 0, "speed": 2},
        {"dt": 7e-9, "speed": 2, "y": 4},
        {"dt": 3e-9, "speed": 2, "y": 5},
    ]
    assert rows[1].label == "1700000000.123456789"
    assert [row.values["dt"] for row in steps(robot, "recorded", **odometry)] == [0, 57e-9, 10e-9]
    assert readings(robot, y="/odom.pose.pose.orientation.yaw") == [pytest.approx(2.5), None]
    assert [row.label[-3:] for row in read(robot, y="/unset.point.y")] == ["850", "851"]
    assert read(robot, scan, z="/scan.ranges")[0].values == {"z0": 1, "z1": 2, "z2": 3, "z3": 4}
    assert read(robot, scan, z="/poses.poses.position.x")[0].values == {"z0": 6, "z1": 7}
    assert readings(robot, y="/poses.poses[1].position.x") == [7]
    with_table = steps([robot, f"t,y\n{STAMP + 1},9\n"], "t", "ns", speed="/odom.pose.pose.position.y")
    assert with_table[1].values == {"dt": 1e-9, "speed": 4, "y": 9}

    for column, message in {
        "/odom.pose.position.y": r"nearest of its \d+ columns: '/odom.pose.pose.position.y'",
        "/empty.data": "the topic /empty has no messages",
        "/scan.ranges": "is a list",
        "/back.point.x": "topic /back, message 2: time runs backward",
    }.items():
        with pytest.raises(PfgenError, match=message):
            read(robot, y=column)
    with pytest.raises(PfgenError, match="No topic in use has the field 'stmp'"):
        steps(robot, "stmp", **odometry)


def test_a_bag_lists_its_topics_by_type_and_reads_their_messages(robot):
    bag = Bag(robot)
    assert [topic.name for topic in bag.topics_of(NUMBER)] == ["/speed"]
    [message] = bag.messages(bag.topics_of(SCAN)[0].name)
    assert (message.time, message.recorded, list(message.content.ranges)) == (STAMP + 1, STAMP + 51, [1, 2, 3, 4])


def test_a_ros1_bag_that_was_written_out_of_order(write_bag, readings, tmp_path):
    order = np.random.default_rng(0).permutation(60).tolist()
    path = write_bag(tmp_path / "a.bag", [("/y", NUMBER, 1 + at, {"data": at}) for at in order], chunk_bytes=300)
    assert readings(path, y="/y.data") == sorted(order)


def test_an_unknown_message_type_spoils_only_its_own_topic(write_bag, readings, tmp_path):
    messages = [("/own", "lab/msg/Depth", 1, {"metres": 3}), ("/y", NUMBER, 2, {"data": 4})]
    path = write_bag(tmp_path / "lab", messages, "SQLITE3", {"lab/msg/Depth": "float64 metres"})
    assert readings(path, y="/own.metres") == [3]
    with closing(sqlite3.connect(path / "lab.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
    assert readings(path, y="/y.data") == [4]
    with pytest.raises(PfgenError, match="the topic /own has the unknown message type lab/msg/Depth"):
        readings(path, y="/own.metres")


def test_no_file_of_a_bag_is_overwritten(save, tmp_path):
    path, options = save(ramp(2), "mcap folder", tmp_path)
    for call in (pf.run, pf.compare):
        with pytest.raises(PfgenError, match="would overwrite the input"):
            call(pf.Design(Cart, particles=32), path, output=path / "log.mcap", **options)


def test_an_empty_topic_of_a_flight_log(save, read, tmp_path):
    with pytest.raises(PfgenError, match="the topic silent has no messages"):
        read(save(ramp(2), "ulg", tmp_path)[0], y="silent.y")


def test_forms_of_a_mat_file(read, readings, scan, tmp_path):
    path = tmp_path / "log.mat"
    records = np.array([(5.0,), (6.0,)], [("y", object)])
    savemat(
        path, {"note": "a run", "run": {"y": [1, 2]}, "records": records, "z": np.ones((2, 4))}, do_compression=True
    )
    assert readings(path, y="records.y") == [5, 6]
    with mat_files_in_this_process():
        assert readings(path, y="run.y") == [1, 2]
        assert [len(row.values) for row in read(path, scan)] == [4, 4]
        savemat(path, {"y": 7.0}, format="4")
        assert readings(path) == [7]
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF\r\n\x1a\n")
    with pytest.raises(PfgenError, match=r"version 7\.3.*-v7"):
        read(path)


def test_a_corrupt_mat_file_that_crashes_scipy_gives_a_message(read, tmp_path):
    path = tmp_path / "log.mat"
    savemat(path, {"y": [1.0, 2.0]})
    doubles = b"\x09\0\0\0\x10\0\0\0"
    path.write_bytes(path.read_bytes().replace(doubles, b"\0" + doubles[1:]))
    with pytest.raises(PfgenError, match="damaged or cut MAT file"):
        read(path)


def test_forms_of_a_parquet_file(read, steps, scan, tmp_path):
    path = tmp_path / "log.parquet"
    columns = {
        "count": pa.array([STAMP, None]),
        "stamp": pa.array([STAMP, STAMP + 1], pa.timestamp("ns", "Europe/Paris")),
        "clock": pa.array([5, 7], pa.time64("ns")),
        "speed": pa.array(["1.5", None]).dictionary_encode(),
        "gps": pa.array([{"x": 1, "y": 2}, None]),
        "z": pa.array([[1, None, 3], None]),
    }
    pq.write_table(pa.table(columns), path)
    assert [(row.label, row.values) for row in read(path, scan)] == [(str(STAMP), {"z0": 1, "z2": 3}), ("", {})]
    expected = [{"dt": 0, "speed": 1.5, "y": 2}, {"dt": 1e-9, "speed": 1.5}]
    assert [row.values for row in steps(path, "stamp", y="gps.y")] == expected
    assert steps(path, "clock", y="gps.y")[1].values["dt"] == 2e-9


def test_forms_of_a_workbook(readings, steps, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "log.xlsx"
    book.active.append(["Notes, and no readings"])
    sheet = book.create_sheet("Trial")
    times = pd.to_datetime(["2024-05-06 23:59:59.5", "2024-05-07 00:00:00.0"]).to_pydatetime()
    for row in (["Trial 3"], [], ["When", "Speed", "y"], [times[0], 1, 1.125], [times[1], 2]):
        sheet.append(row)
    book.save(path)
    assert [row.values for row in steps(path, "when")] == [{"dt": 0, "speed": 1, "y": 1.125}, {"dt": 0.5, "speed": 2}]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.warns(PfgenWarning, match="read the sheet 'Trial' alone"):
        readings(path)
    sheet["C5"] = "=B5*2"
    book.save(path)
    with pytest.raises(PfgenError, match=r"line 5, column 3 .*'=B5\*2' is not a number"):
        readings(path)


LOAD = {".parquet": pd.read_parquet, ".npz": np.load, ".mat": lambda path: loadmat(path, simplify_cells=True)}


@pytest.mark.parametrize("suffix", LOAD)
@pytest.mark.parametrize("labels", [[STAMP, STAMP + 1], [0.1, 0.25], ["1700000000.123456789", "1700000001.0"]])
def test_estimates_in_other_formats(tmp_path, suffix, labels):
    design, path = pf.Design("linear", particles=32), tmp_path / f"out{suffix}"
    expected = pf.run(design, {"time": labels, "y": [0.5, 1]}, engine="float", output=path).estimates
    found = LOAD[suffix](path)
    assert {name: list(found[name]) for name in expected} == {name: list(each) for name, each in expected.items()}
    assert np.asarray(found["time"]).tolist() == labels
    assert [file.name for file in tmp_path.iterdir()] == [path.name]


@pytest.mark.parametrize("suffix", LOAD)
def test_a_run_that_is_cut_short_keeps_its_estimates_in_that_format(tmp_path, suffix):
    design, path, partial = (
        pf.Design("linear", particles=32),
        tmp_path / f"out{suffix}",
        tmp_path / f"out.partial{suffix}",
    )
    path.write_text("old")
    with pytest.raises(PfgenError, match="not a number"), pytest.warns(PfgenWarning, match=partial.name):
        pf.run(design, {"y": [0.5, 1, "x"]}, engine="float", output=path)
    assert (path.read_text(), list(LOAD[suffix](partial)["step"])) == ("old", [1, 2])
    with pytest.raises(PfgenError, match="would overwrite the input"):
        pf.run(design, partial, columns={"y": "x"}, engine="float", output=path)


def test_estimates_stay_as_csv_if_there_is_no_room_to_convert_them(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pfgen.logs.writer.export", full)
    with pytest.raises(PfgenError, match="No space"), pytest.warns(PfgenWarning, match=r"out\.partial\.csv"):
        pf.run(pf.Design("linear", particles=32), {"y": [0.5, 1]}, engine="float", output=tmp_path / "out.mat")
    assert [len(pd.read_csv(file)) for file in tmp_path.iterdir()] == [2]


def test_a_real_flight_log_equals_its_csv_files_and_their_join(data, tmp_path, request):
    from pyulog.ulog2csv import convert_ulog2csv

    design = pf.Design(request.config.rootpath / "examples" / "height.py", particles=64)
    flight = shutil.copy(data / "px4.ulg", tmp_path)
    convert_ulog2csv(flight, "sensor_combined,vehicle_air_data", None, ",", None, None)
    files = [tmp_path / f"px4_{topic}_0.csv" for topic in ("sensor_combined", "vehicle_air_data")]
    columns = {"force": "accelerometer_m_s2[2]", "altitude": "baro_alt_meter"}
    joined = pd.merge(*map(pd.read_csv, files), "outer", "timestamp")
    joined = joined.assign(dt=joined.timestamp.diff().fillna(0) / 1e6, force=joined[columns["force"]].ffill())

    topics = {"force": "sensor_combined.accelerometer_m_s2[2]", "altitude": "vehicle_air_data.baro_alt_meter"}
    direct = pf.run(design, flight, columns=topics).estimates
    np.testing.assert_equal(pf.run(design, files, columns=columns, time="timestamp", time_unit="us").estimates, direct)
    np.testing.assert_equal(pf.run(design, joined, columns={"altitude": "baro_alt_meter"}).estimates, direct)
    # The aircraft stands on the ground.
    assert len(direct["height"]) == 1418
    assert np.abs(86 + direct["height"][200:] - joined.baro_alt_meter.mean()).max() < 0.3


def test_real_quaternions_and_instances(data, readings):
    from pyulog import ULog
    from scipy.spatial.transform import Rotation

    flight = ULog(str(data / "px4.ulg"))
    parts = np.transpose([flight.get_dataset("vehicle_attitude").data[f"q[{at}]"] for at in (1, 2, 3, 0)])
    yaws = Rotation.from_quat(parts).as_euler("ZYX")[:, 0]
    assert readings(data / "px4.ulg", y="vehicle_attitude.q.yaw") == pytest.approx(yaws)
    second = flight.get_dataset("sensor_accel", 1).data["z"]
    assert readings(data / "px4.ulg", y="sensor_accel_1.z") == pytest.approx(second)
