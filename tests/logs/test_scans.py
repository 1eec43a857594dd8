"""A bag of laser scans and odometry, as the `lidar` model reads it."""

import cmath
import gzip
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import pfgen as pf
from pfgen.cli.main import main
from pfgen.logs import open_log
from pfgen.logs.recordings.scans import thinned

START, MS = 1_700_000_000 * 10**9, 10**6
SPEED, RATE = 2.0, 1.5
TRANSFORMS = {"tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms"}
GEOMETRY = ("angle_min", "angle_increment", "range_min", "range_max", "laser_x", "laser_y", "laser_heading")

pytestmark = pytest.mark.filterwarnings("error::pfgen.errors.PfgenWarning")


def odometry(ms, topic="/odom", late=0):
    """Round a circle, through the wrap of the heading."""
    heading = 3 + RATE * ms / 1000
    place = 5 + SPEED / RATE * cmath.exp(1j * (heading - math.pi / 2))
    fields = {"header.stamp": START + (ms + late) * MS, "child_frame_id": "base"}
    fields |= {"pose.pose.position.x": place.real, "pose.pose.position.y": place.imag}
    fields |= {"pose.pose.orientation.z": math.sin(heading / 2), "pose.pose.orientation.w": math.cos(heading / 2)}
    return topic, "nav_msgs/msg/Odometry", START + ms * MS, fields


def scan(ms, topic="/scan", frame="base", **changes):
    fields = {"header.stamp": START + ms * MS, "header.frame_id": frame, "angle_min": -1.1, "angle_increment": 0.2}
    fields |= {"range_min": 0.5, "range_max": 30, "ranges": np.arange(1, 13)}
    return topic, "sensor_msgs/msg/LaserScan", START + ms * MS, fields | changes


def transforms(*links, topic="/tf_static"):
    """Each link is a parent, a child, a shift, and a roll, pitch and yaw."""
    listed = [
        {"header.frame_id": parent, "child_frame_id": child}
        | {f"transform.translation.{axis}": value for axis, value in zip("xyz", shift, strict=True)}
        | dict(
            zip((f"transform.rotation.{a}" for a in "xyzw"), Rotation.from_euler("xyz", turn).as_quat(), strict=True)
        )
        for parent, child, shift, turn in links
    ]
    return topic, "tf2_msgs/msg/TFMessage", START, {"transforms": listed}


DRIVE = [odometry(ms) for ms in range(0, 500, 20)]


@pytest.fixture
def bag(tmp_path, write_bag):
    def bag(*messages, name="bag"):
        definitions = TRANSFORMS if name.endswith(".bag") else ()
        return write_bag(tmp_path / name, sorted(messages, key=lambda each: each[2]), definitions=definitions)

    return bag


def lidar(**parameters):
    return pf.Design("lidar", particles=16, lanes=1, parameters={"beams": 4} | parameters)


def rows(path, time=None, **columns):
    with open_log(path, lidar().for_log(path, columns).log_schema, columns, time=time) as log:
        return list(log)


def beams(row):
    return [row.values.get(f"scan{beam}") for beam in range(4)]


def geometry(design):
    return [design.parameters[name] for name in GEOMETRY]


@pytest.mark.parametrize("name", ["ros2", "ros1.bag"])
def test_each_scan_is_a_step_with_the_motion_since_the_last(bag, name):
    path = bag(*DRIVE, scan(-5), scan(133), scan(271), scan(490), name=name)
    found = rows(path)
    for row, seconds in zip(found, (0, 0.138, 0.138, 0.219), strict=True):
        turn, radius = RATE * seconds, SPEED / RATE
        exact = [radius * math.sin(turn), radius * (1 - math.cos(turn)), turn]
        assert [row.values[name] for name in ("forward", "left", "turn")] == pytest.approx(exact, abs=1e-3)
        assert beams(row) == [2, 5, 8, 11]
    assert geometry(lidar().for_log(path)) == pytest.approx([-0.9, 0.6, 0.5, 30, 0, 0, 0])


def test_beams_without_a_return_are_absent_and_odd_scans_are_matched_by_angle(bag):
    blind = scan(0, ranges=[0, math.inf, 0, 0, 30, 0, 0, math.nan, 0, 0, 0.5, 0])
    finer = scan(100, angle_min=-0.9, angle_increment=0.1, ranges=np.arange(1, 15))
    found = rows(bag(*DRIVE, blind, finer, scan(200, ranges=[])))
    assert list(map(beams, found)) == [[None] * 4, [1, 7, 13, None], [None] * 4]


@given(st.integers(1, 4000), st.integers(8, 360))
def test_thinning_is_even_and_keeps_the_view(count, most):
    kept = thinned(count, most)
    assert min(count, most // 2) <= len(kept) <= most
    assert kept[0] >= 0 and 0 <= (count - 1 - kept[-1]) - kept[0] <= 1
    assert len(kept) * kept.step >= 0.85 * count


@pytest.mark.parametrize(("name", "topic"), [("ros2", "/tf_static"), ("ros1.bag", "/tf_static"), ("ros1.bag", "/tf")])
def test_the_scanners_place_follows_a_chain_of_frames(bag, name, topic):
    links = [
        ("chassis", "base", (0.1, 0, -0.2), (0, 0, 0)),
        ("/chassis", "mast", (0.4, 0, 0), (0, 0, math.pi / 2)),
        ("mast", "/laser", (0.2, 0, 1), (math.pi, 0, 0.25)),
    ]
    path = bag(*DRIVE, scan(0, frame="/laser"), *(transforms(link, topic=topic) for link in links), name=name)
    # Upside down, so the beams sweep the other way.
    assert geometry(lidar().for_log(path)) == pytest.approx(
        [0.9, -0.6, 0.5, 30, 0.3, 0.2, math.pi / 2 + 0.25], abs=1e-6
    )


def test_what_the_user_sets_wins_even_at_its_default(bag):
    path = bag(*DRIVE, scan(0, frame="laser"), transforms(("base", "laser", (0.3, 0.1, 0), (0, 0, 0))))
    with pytest.warns(pf.PfgenWarning, match="says --set laser_x=0.3, but your own settings win"):
        design = lidar(laser_x=0, range_max=20, angle_min=-0.9).replace(seed=3).for_log(path)
    assert geometry(design) == pytest.approx([-0.9, 0.6, 0.5, 20, 0, 0.1, 0])


def test_a_scanner_without_a_transform_is_warned_of_unless_it_is_placed(bag):
    path = bag(*DRIVE, scan(0, frame="laser"))
    with pytest.warns(pf.PfgenWarning, match="no transform from base to laser"):
        lidar().for_log(path)
    assert lidar(laser_x=0.2).for_log(path).parameters["laser_x"] == 0.2


def test_topics_can_be_chosen_and_truth_still_comes_from_a_field(bag):
    path = bag(*DRIVE, odometry(0, "/truth"), odometry(400, "/truth"), scan(0), scan(0, "/rear", ranges=[3] * 12))
    [row] = rows(path, scan="/rear", forward="odom", true_y="/truth.pose.pose.position.y")
    assert (beams(row), row.truth) == ([3] * 4, {"y": pytest.approx(-SPEED / RATE * math.cos(3))})


@pytest.mark.parametrize(
    ("messages", "columns", "message"),
    [
        (DRIVE, {}, r"has no LaserScan messages.*/odom \(25 of nav_msgs/msg/Odometry\)"),
        ([scan(0)], {}, "has no Odometry messages"),
        ([*DRIVE, scan(0), scan(1, "/rear")], {}, "several topics are LaserScan. .*--column scan=/scan"),
        ([*DRIVE, scan(0), odometry(1, "/ekf")], {}, "several topics are Odometry. .*--column forward=/odom"),
        ([*DRIVE, scan(0)], {"scan": "/scam"}, "/scam is not a LaserScan topic"),
        ([*DRIVE, scan(0, angle_increment=0)], {}, "no scan of /scan has beams"),
        ([*DRIVE, scan(5000)], {}, "do not overlap the odometry"),
        ([*DRIVE, odometry(30, late=-25), scan(100)], {}, "message 3: time runs backward"),
        ([(*DRIVE[0][:3], {"child_frame_id": "base"}), scan(0)], {}, "message 1: the pose is not valid"),
        ([*DRIVE, scan(0, frame="up"), transforms(("base", "up", (0, 0, 0), (0, 1, 0)))], {}, "tilted by 57°"),
    ],
)
def test_a_bag_that_will_not_do_is_explained(bag, messages, columns, message):
    with pytest.raises(pf.PfgenError, match=message):
        rows(bag(*messages), **columns)


def test_scans_beyond_the_odometry_are_skipped(bag):
    with pytest.warns(pf.PfgenWarning, match="skipped 2 scans"):
        assert len(rows(bag(*DRIVE, scan(-200), scan(100), scan(200), scan(900)))) == 2


def test_clocks_that_differ_can_be_set_aside(bag):
    path = bag(*(odometry(ms, late=10**6) for ms in (0, 100, 200)), scan(0), scan(200))
    assert rows(path, time="recorded")[1].values["turn"] == pytest.approx(0.2 * RATE)


def test_a_packed_bag_says_what_it_could_not_set(bag, tmp_path):
    packed = tmp_path / "log.bag.gz"
    packed.write_bytes(gzip.compress(bag(*DRIVE, scan(0), name="log.bag").read_bytes()))
    with pytest.warns(pf.PfgenWarning, match="cannot set the model's parameters.*--set angle_min=-0.9 "):
        rows(packed)


def test_run_says_what_the_bag_supplied_in_words_that_make_the_same_design(bag, capsys):
    path = bag(*DRIVE, scan(0), scan(100))
    assert main(["run", "lidar", str(path), "--set", "beams=4", "--engine", "float"]) == 0
    words = capsys.readouterr().out.partition("From the log")[2].splitlines()[0].split()
    typed = {name: float(value) for name, value in (word.split("=") for word in words[1::2])}
    assert lidar(**typed) == lidar().for_log(path) != lidar()
