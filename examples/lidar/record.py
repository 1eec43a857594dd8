"""Stands in for a robot: writes map.yaml, map.pgm and the ROS 2 bag `drive` into the current folder.

The robot tours the `lidar` model's own floor plan, with a 360-beam scanner and odometry that drifts.
"""

import cmath
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

import pfgen as pf

STOPS = [(3.9, 0), (4.4, -2.6), (7.5, -3.0), (10.8, -2.8), (11.8, -0.9), (10.6, 1.2), (9.6, 0.2), (7.3, 0.3)]
STOPS += [(6.9, 2.9), (2.6, 3.2), (2.3, 0.4), (-0.1, -0.6), (-0.2, -2.6), (1.4, -3.6)]
SCANNER_AHEAD = 0.15
ANGLES = np.radians(np.arange(-180, 180))
ROS = get_typestore(Stores.ROS2_HUMBLE)

plan = pf.Design("lidar").system.contents["map"]
rng = np.random.default_rng(0)


def save_map() -> None:
    greys = np.select([plan.occupied, plan.free], [0, 254], 205).astype(np.uint8)
    Image.fromarray(greys.T[::-1]).save("map.pgm")
    Path("map.yaml").write_text(
        f"image: map.pgm\nresolution: {plan.resolution}\norigin: {list(plan.origin)}\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )


def tour() -> Iterator[tuple[complex, float, complex, float]]:
    """The true place and heading at each scan, and those that the odometry believes."""
    place, heading, odometry_place, odometry_heading = 0j, 0.0, 0j, 0.0
    for stop in (complex(*each) for each in STOPS):
        while abs(stop - place) > 0.3:
            yield place, heading, odometry_place, odometry_heading
            off_course = math.remainder(cmath.phase(stop - place) - heading, math.tau)
            turn, run = min(max(off_course, -0.3), 0.3), 0.2 * max(math.cos(off_course), 0.2)
            heading += turn
            place += cmath.rect(run, heading)
            odometry_heading += turn * rng.normal(1.03, 0.05) + run * rng.normal(0.02, 0.05)
            odometry_place += cmath.rect(run * rng.normal(1.02, 0.05), odometry_heading)


def message(kind: str, *fields: object) -> object:
    return ROS.types[kind.replace("/", "/msg/")](*fields)


def header(time: int, frame: str) -> object:
    return message("std_msgs/Header", message("builtin_interfaces/Time", *divmod(time, 10**9)), frame)


def turned(heading: float) -> object:
    return message("geometry_msgs/Quaternion", 0, 0, math.sin(heading / 2), math.cos(heading / 2))


def odometry(time: int, frame: str, place: complex, heading: float) -> object:
    still = message("geometry_msgs/Vector3", 0, 0, 0)
    pose = message("geometry_msgs/Pose", message("geometry_msgs/Point", place.real, place.imag, 0), turned(heading))
    twist = message("geometry_msgs/TwistWithCovariance", message("geometry_msgs/Twist", still, still), np.zeros(36))
    pose = message("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    return message("nav_msgs/Odometry", header(time, frame), "base_link", pose, twist)


def scan(time: int, place: complex, heading: float) -> object:
    scanner = place + cmath.rect(SCANNER_AHEAD, heading)
    ranges = plan.ranges(scanner.real, scanner.imag, heading + ANGLES, 12) + rng.normal(0, 0.02, len(ANGLES))
    geometry = ANGLES[0], ANGLES[-1], ANGLES[1] - ANGLES[0], 0, 0, 0.15, 12
    return message("sensor_msgs/LaserScan", header(time, "laser"), *geometry, np.float32(ranges), np.float32([]))


def scanner_place(time: int) -> object:
    shift = message("geometry_msgs/Transform", message("geometry_msgs/Vector3", SCANNER_AHEAD, 0, 0.2), turned(0))
    link = message("geometry_msgs/TransformStamped", header(time, "base_link"), "laser", shift)
    return message("tf2_msgs/TFMessage", [link])


def save_bag() -> None:
    start = 1_700_000_000 * 10**9
    messages = [("/tf_static", start, scanner_place(start))]
    for step, (place, heading, *believed) in enumerate(tour()):
        time = start + step * 400_000_000
        messages += [("/odom", time, odometry(time, "odom", *believed)), ("/scan", time, scan(time, place, heading))]
    with Writer("drive", version=9, storage_plugin=StoragePlugin.MCAP) as bag:
        topics = {}
        for topic, time, content in messages:
            kind = content.__msgtype__
            topics[topic] = topics.get(topic) or bag.add_connection(topic, kind, typestore=ROS)
            bag.write(topics[topic], time, ROS.serialize_cdr(content, kind))


if __name__ == "__main__":
    if existing := [name for name in ("map.yaml", "map.pgm", "drive") if Path(name).exists()]:
        raise SystemExit(f"This would overwrite {', '.join(existing)}. Run it in another folder.")
    save_map()
    save_bag()
