"""Makes a step of each LaserScan in a bag, with the odometry's motion since the scan before.

It serves any model that has an array `scan` and the inputs `forward`, `left` and `turn`.
"""

import math
from collections.abc import Generator, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.logs.columns import Wanted
from pfgen.logs.recordings.bag import RECORDED, Bag, Topic, bag_at
from pfgen.logs.recordings.frames import frame_name, place_of
from pfgen.logs.recordings.odometry import Odometry
from pfgen.logs.records import Notes, Record, Records
from pfgen.logs.times import as_seconds

SCAN = "scan"
MOTION = ("forward", "left", "turn")
BEAM_ANGLES = ("angle_min", "angle_increment")
RANGE_LIMITS = ("range_min", "range_max")
SCANNER_POSE = ("laser_x", "laser_y", "laser_heading")

_LASER_SCAN, _ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
_LEAST_COVERED = 0.85
_MOST_TILT = math.radians(10)


def takes_scans(wanted: Wanted) -> bool:
    """Whether a model suits this reader, and --column has not sent it to fields of the messages instead."""
    if SCAN not in wanted.arrays or not wanted.sought.keys() >= set(MOTION):
        return False
    return not any("." in wanted.sought[name] for name in MOTION)


def as_options(settings: Mapping[str, float]) -> str:
    return " ".join(f"--set {name}={value:.7g}" for name, value in settings.items())


def thinned(count: int, beams: int) -> range:
    """At most `beams` of a scan's `count`, evenly spaced about its middle."""
    stride = max((count - 1) // max(beams - 1, 1), 1)
    if stride * beams < _LEAST_COVERED * count:
        stride += 1  # A few beams fewer lose less than a narrow view does.
    span = stride * min(beams - 1, (count - 1) // stride)
    first = (count - 1 - span) // 2
    return range(first, first + span + 1, stride)


class Scans:
    def __init__(self, bag: Bag, wanted: Wanted) -> None:
        self._bag, self._columns = bag, wanted.arrays[SCAN]
        self._by_recording = wanted.time == RECORDED
        self.topic = _topic(bag, _LASER_SCAN, (SCAN,), wanted)
        self._odometry_topic = _topic(bag, _ODOMETRY, MOTION, wanted)
        self.names = (*MOTION, *self._columns)
        self._read = 0
        with closing(bag.messages(self.topic.name)) as messages:
            first = next((message.content for message in messages if _has_beams(message.content)), None)
        if first is None:
            raise PfgenError(f"{bag.name}: no scan of {self.topic.name} has beams, angles and limits. Record it again.")
        self._first = first
        self._beams = thinned(len(first.ranges), len(self._columns))
        self._angles = first.angle_min + first.angle_increment * np.array(self._beams)

    @classmethod
    def of(cls, bag: Bag, wanted: Wanted) -> "Scans | None":
        """None if the model takes no scans, or if this is one of several logs and has none."""
        if not takes_scans(wanted) or (wanted.shared and not bag.topics_of(_LASER_SCAN)):
            return None
        return cls(bag, wanted)

    def geometry(self) -> dict[str, float]:
        """The angles of the beams that are kept, as seen from above; their limits; and the scanner's pose if known."""
        first, place = self._first, self._scanner_place()
        sense = -1 if place is not None and place[2, 2] < 0 else 1  # Upside down, a scanner sweeps clockwise.
        angles = sense * self._angles[0], sense * first.angle_increment * self._beams.step
        found = dict(zip(BEAM_ANGLES + RANGE_LIMITS, (*angles, first.range_min, first.range_max), strict=True))
        if place is not None:
            pose = place[0, 3], place[1, 3], math.atan2(place[1, 0], place[0, 0])
            found |= zip(SCANNER_POSE, pose, strict=True)
        # Messages hold single precision, and these numbers are to be read and typed again.
        return {name: float(f"{round(value, 9):.7g}") + 0.0 for name, value in found.items() if math.isfinite(value)}

    def frames(self) -> tuple[str, str]:
        """The scanner's and the robot's."""
        with closing(self._bag.messages(self._odometry_topic.name)) as messages:
            return frame_name(self._first.header.frame_id), frame_name(
                next(messages).content.child_frame_id or "base_link"
            )

    def table(self, notes: Notes, stack: ExitStack) -> Records:
        if not bag_at(self._bag.name):
            notes.say(
                "a bag that is piped, packed or misnamed cannot set the model's parameters. "
                f"Give its own file, or make sure of {as_options(self.geometry())}."
            )
        records = stack.enter_context(closing(self._records(notes)))
        return Records(self.names, "time", records, lambda: self._read / self.topic.count, "message", time_unit="s")

    def _scanner_place(self) -> NDArray[np.float64] | None:
        scanner, robot = self.frames()
        place = place_of(self._bag, scanner, robot)
        if place is not None and (tilt := math.acos(min(abs(place[2, 2]), 1))) > _MOST_TILT:
            raise PfgenError(
                f"{self._bag.name}: the scanner's frame, {scanner}, is tilted by {math.degrees(tilt):.0f}°, and a map "
                "is flat. Choose a level scanner with --column scan=TOPIC."
            )
        return place

    def _records(self, notes: Notes) -> Generator[Record, None, None]:
        bag, place = self._bag, f"{self._bag.name}, topic {self._odometry_topic.name}"
        with closing(bag.messages(self.topic.name)) as scans, closing(bag.messages(self._odometry_topic.name)) as poses:
            odometry, before, time = Odometry(poses, place, by_recording=self._by_recording), None, 0
            for message in scans:
                self._read += 1
                time = message.recorded if self._by_recording else message.time
                pose = odometry.at(time)
                if pose is None:
                    notes.add("skipped {count} scan{s} from before or after the odometry.", f"message {self._read}")
                    continue
                motion = (before or pose).motion_to(pose)
                values = dict(zip(self.names, (*motion, *self._ranges(message.content)), strict=True))
                yield self._read, values, as_seconds(time)
                before = pose
        if before is None:
            raise PfgenError(
                f"{bag.name}: the scans, which end at {as_seconds(time)} s, do not overlap the odometry, which starts "
                f"at {as_seconds(odometry.first_time)} s. If their clocks differ, give --time recorded."
            )

    def _ranges(self, scan: Any) -> list[float]:
        """Some scanners' beams differ in number from turn to turn, so each column takes the one nearest its angle."""
        kept = np.full(len(self._columns), np.nan)
        if _has_beams(scan):
            nearest = np.rint((self._angles - scan.angle_min) / scan.angle_increment)
            inside = (nearest >= 0) & (nearest < len(scan.ranges))
            ranges = scan.ranges[np.where(inside, nearest, 0).astype(int)]
            kept[: len(ranges)] = np.where(
                inside & (ranges > scan.range_min) & (ranges < scan.range_max), ranges, np.nan
            )
        return list(map(float, kept))


def _has_beams(scan: Any) -> bool:
    has_angles = math.isfinite(scan.angle_min + scan.angle_increment) and scan.angle_increment != 0
    return bool(len(scan.ranges) and has_angles and scan.range_min < scan.range_max)


def _topic(bag: Bag, message_type: str, names: tuple[str, ...], wanted: Wanted) -> Topic:
    """The topic of a type that --column gives for any of `names`, or else the only one."""
    topics, kind = bag.topics_of(message_type), message_type.rpartition("/")[2]
    if not topics:
        listing = ", ".join(f"{topic.name} ({topic.count:,} of {topic.message_type})" for topic in bag.topics.values())
        raise PfgenError(f"{bag.name} has no {kind} messages. Record them too. It has: {listing or 'nothing'}.")
    asked = {wanted.sought[name] for name in names if name in wanted.renamed and name in wanted.sought}
    bare = {name.lstrip("/").removesuffix(".ranges") for name in asked}
    chosen = [topic for topic in topics if bare <= {topic.name.lstrip("/")}]
    if len(chosen) != 1:
        problem = f"{' and '.join(sorted(asked))} is not a {kind} topic" if asked else f"several topics are {kind}"
        raise PfgenError(
            f"{bag.name}: {problem}. Choose from {', '.join(topic.name for topic in topics)}, "
            f"as in --column {names[0]}={topics[0].name}."
        )
    return chosen[0]
