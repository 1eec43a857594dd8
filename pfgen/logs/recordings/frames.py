"""Where one of a robot's frames lies in another, from the transforms in a bag."""

import math
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.logs.recordings.bag import Bag

Transform = NDArray[np.float64]
"""4 by 4: it takes a point in one frame to the same point in another."""

_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_MOVING_MESSAGES = 500
"""ROS 1's static_transform_publisher repeats itself on /tf, so this many of that topic's messages are read too."""


def frame_name(text: str) -> str:
    """ROS 1 allowed a leading slash, which means nothing."""
    return text.lstrip("/")


def place_of(bag: Bag, frame: str, base: str) -> Transform | None:
    """The transform from `frame` to `base`, or None if no chain of transforms joins them."""
    if frame == base:
        return np.eye(4)
    topics = [topic.name for kind in _TYPES for topic in bag.topics_of(kind)]
    parents: dict[str, tuple[str, Any]] = {}
    for suffix, most in (("tf_static", None), ("tf", _MOVING_MESSAGES)):
        for topic in (name for name in topics if name.rpartition("/")[2] == suffix):
            with closing(bag.messages(topic)) as messages:
                for message in islice(messages, most):
                    for link in message.content.transforms:
                        parent = frame_name(link.header.frame_id)
                        parents.setdefault(frame_name(link.child_frame_id), (parent, link.transform))
        from_frame, from_base = _to_ancestors(bag, parents, frame), _to_ancestors(bag, parents, base)
        for ancestor, transform in from_frame.items():
            if ancestor in from_base:
                return np.linalg.solve(from_base[ancestor], transform).astype(float)
    return None


def _to_ancestors(bag: Bag, parents: dict[str, tuple[str, Any]], frame: str) -> dict[str, Transform]:
    """The transform from a frame to itself and to each frame above it, the nearest first."""
    from scipy.spatial.transform import Rotation

    found = {frame: np.eye(4)}
    while frame in parents and parents[frame][0] not in found:
        parent, link = parents[frame]
        turn = [getattr(link.rotation, axis) for axis in "xyzw"]
        shift = [getattr(link.translation, axis) for axis in "xyz"]
        if not any(turn) or not math.isfinite(sum(turn + shift)):
            raise PfgenError(f"{bag.name}: the transform from {parent} to {frame} is not valid. Correct the bag.")
        step = np.eye(4)
        step[:3, :3], step[:3, 3] = Rotation.from_quat(turn).as_matrix(), shift
        found[parent], frame = step @ found[frame], parent
    return found
