"""A robot's pose at any time, from a bag's Odometry messages."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

from pfgen.errors import PfgenError
from pfgen.logs.recordings.bag import Message
from pfgen.logs.recordings.library import yaw
from pfgen.logs.times import SECOND

_REACH = SECOND // 10
"""A recording starts and ends between two messages, so a pose is extrapolated this far beyond them."""


class Pose(NamedTuple):
    time: int
    position: complex
    heading: float

    def motion_to(self, later: "Pose") -> tuple[float, float, float]:
        """Forward, to the left and the turn, in this pose's own frame."""
        shift = (later.position - self.position) * cmath.exp(-1j * self.heading)
        return shift.real, shift.imag, math.remainder(later.heading - self.heading, math.tau)


class Odometry:
    """Reads on through `messages` as it is asked for later times. `place` names their topic in an error."""

    def __init__(self, messages: Iterator[Message], place: str, *, by_recording: bool) -> None:
        self._poses = _poses(messages, place, by_recording)
        self._before = self._after = next(self._poses)
        self.first_time = self._before.time

    def at(self, time: int) -> Pose | None:
        """Interpolated between the messages on either side. None before they start or after they end."""
        while (self._after.time < time or self._after is self._before) and (pose := next(self._poses, None)):
            self._before, self._after = self._after, pose
        before, after = self._before, self._after
        if not self.first_time - _REACH <= time <= after.time + _REACH:
            return None
        share = (time - before.time) / (after.time - before.time or 1)
        turn = math.remainder(after.heading - before.heading, math.tau)
        return Pose(time, before.position + share * (after.position - before.position), before.heading + share * turn)


def _poses(messages: Iterator[Message], place: str, by_recording: bool) -> Iterator[Pose]:
    """One for each distinct time."""
    latest = None
    for number, message in enumerate(messages, 1):
        time = message.recorded if by_recording else message.time
        point, turn = message.content.pose.pose.position, message.content.pose.pose.orientation
        heading = yaw(turn.w, turn.x, turn.y, turn.z)
        if not math.isfinite(point.x + point.y + heading):
            raise PfgenError(f"{place}, message {number}: the pose is not valid. Use odometry that fills it in.")
        if latest is not None and time < latest:
            raise PfgenError(f"{place}, message {number}: time runs backward. Try --time recorded.")
        if time != latest:
            yield Pose(time, complex(point.x, point.y), heading)
        latest = time
