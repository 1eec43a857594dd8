"""Lists the topics of a ROS 1 or ROS 2 bag and reads their messages, through rosbags.

bag = Bag(path)
[scans] = bag.topics_of("sensor_msgs/msg/LaserScan")
for message in bag.messages(scans.name):
    print(message.time, message.content.ranges)
"""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from pfgen.errors import PfgenError, unknown_name
from pfgen.logs.recordings.library import damaged, explain_damage, require

BAG_SIGNATURES = {b"#ROSBAG V": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3\0": ".db3"}
"""How each kind of file starts, and the suffix by which rosbags knows it."""

RECORDED = "recorded"
"""As `--time`, chooses when each message was recorded."""

BAG_METADATA = "metadata.yaml"
_STORAGE_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_REMEDIES = {".bag": "`rosbag reindex`", ".mcap": "`mcap recover`", ".db3": "sqlite3's `.recover`"}
_STAMPS_SAMPLED = 100
_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


def bag_files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.name == BAG_METADATA or path.name.endswith(_STORAGE_SUFFIXES)]


def is_bag_folder(path: Path) -> bool:
    return path.is_dir() and any(file.name != BAG_METADATA for file in bag_files(path))


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * 10**9 + int(stamp.nanosec)


@dataclass(frozen=True)
class Topic:
    name: str
    message_type: str
    """As ROS 2 spells it, in any bag: `nav_msgs/msg/Odometry`."""
    count: int


class Message(NamedTuple):
    time: int
    """In nanoseconds: its header's stamp or, if the topic has none or leaves them at zero, `recorded`."""
    recorded: int
    content: Any
    """The message's fields as attributes. Arrays of numbers are NumPy's."""


class Bag:
    """A .bag, .mcap or .db3 file, or a ROS 2 bag's folder. It holds no file open but while messages are being read."""

    def __init__(self, path: Path, name: str | None = None) -> None:
        self._path, self.name = path, name or str(path)
        self._is_ros1 = path.suffix == ".bag" and not path.is_dir()
        self._remedy = f"Copy it again, or mend it with {_REMEDIES.get(path.suffix, '`ros2 bag reindex`')}."
        require("rosbags", "ros", f"Reading {self.name}")
        if path.is_dir() and not (path / BAG_METADATA).exists():
            raise PfgenError(
                f"{self.name} has no {BAG_METADATA}. Give its .mcap or .db3 file, or run `ros2 bag reindex`."
            )
        self.topics: dict[str, Topic] = {}
        self._definitions: dict[str, Any] = {}
        self._stores: dict[str, Any] = {}
        self._mixed: set[str] = set()
        with self._reader() as reader:
            for connection in reader.connections:
                before = self.topics.get(connection.topic, Topic(connection.topic, connection.msgtype, 0))
                self.topics[before.name] = Topic(before.name, before.message_type, before.count + connection.msgcount)
                self._definitions.setdefault(connection.msgtype, connection.msgdef)
                if connection.msgtype != before.message_type:
                    self._mixed.add(before.name)

    def topics_of(self, message_type: str) -> list[Topic]:
        """The topics of a type that have messages."""
        return [topic for topic in self.topics.values() if topic.message_type == message_type and topic.count]

    def types(self, topic: str) -> Any:
        """rosbags' store of the types that a topic's messages are made of."""
        if topic not in self.topics:
            raise unknown_name(f"topic of {self.name}:", topic, self.topics)
        if topic in self._mixed:
            raise PfgenError(f"{self.name}: the topic {topic} has messages of several types. Filter the bag to one.")
        message_type = self.topics[topic].message_type
        if message_type not in self._stores:
            # Each type is parsed alone, so that one which is unknown spoils only its own topics.
            try:
                store = _store_of(message_type, self._definitions[message_type])
                store.get_msgdef(message_type)
            except Exception as error:
                raise PfgenError(
                    f"{self.name}: the topic {topic} has the unknown message type {message_type}, and the bag has no "
                    "usable definition of it. Record it with ROS 2 Iron or later, or as MCAP, or export it as CSV."
                ) from error
            self._stores[message_type] = store
        return self._stores[message_type]

    def messages(self, topic: str) -> Generator[Message, None, None]:
        """A topic's messages, in the order of their recording. Several topics may be read side by side."""
        store, known = self.types(topic), self.topics[topic]
        decode = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr
        count = 0
        with self._reader() as reader:
            connections = [each for each in reader.connections if each.topic == topic]
            raw = reader.messages(connections)
            # A simulation's first stamps may be zero. A driver that never sets them leaves them all so.
            first = []
            is_stamped = False
            for record in islice(raw, _STAMPS_SAMPLED):
                first.append(record)
                stamp = _stamp(decode(record[2], known.message_type))
                if stamp != 0:
                    is_stamped = stamp is not None
                    break
            for _, recorded, data in chain(first, raw):
                count += 1
                content = decode(data, known.message_type)
                yield Message(nanoseconds(content.header.stamp) if is_stamped else recorded, recorded, content)
        if count < known.count:
            cause = f"it has {count:,} of the {known.count:,} messages of {topic}"
            raise damaged(self.name, "bag", cause, self._remedy)

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        from rosbags.rosbag2 import Reader

        from pfgen.logs.recordings.ros1_index import ChunkwiseReader

        kind = "bag, or another program's database" if self._path.suffix == ".db3" else "bag"
        with explain_damage(self.name, kind, self._remedy):
            with ChunkwiseReader(self._path) if self._is_ros1 else Reader(self._path) as reader:
                yield reader


def bag_at(source: object) -> Bag | None:
    """The bag that a path names, if it can be read where it lies and so more than once."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).parent if Path(source).name == BAG_METADATA else Path(source)
    if is_bag_folder(path):
        return Bag(path, os.fspath(source))
    if path.is_file():
        for signature in (start for start, suffix in BAG_SIGNATURES.items() if suffix == path.suffix):
            with path.open("rb") as file:
                if file.read(len(signature)) == signature:
                    return Bag(path, os.fspath(source))
    return None


def _stamp(content: Any) -> int | None:
    stamp = getattr(getattr(content, "header", None), "stamp", None)
    return nanoseconds(stamp) if hasattr(stamp, "nanosec") else None


def _store_of(message_type: str, definition: Any) -> Any:
    from rosbags.interfaces import MessageDefinitionFormat
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    if definition.format == MessageDefinitionFormat.NONE or not definition.data:
        # Humble was the last release to record no definitions.
        return get_typestore(Stores.ROS2_HUMBLE)
    store = get_typestore(Stores.EMPTY)
    if definition.format == MessageDefinitionFormat.MSG:
        store.register(get_types_from_msg(definition.data, message_type))
    else:
        parts = [get_types_from_idl(part) for part in _IDL_HEADING.split(definition.data) if part.strip()]
        store.register({name: fields for part in parts for name, fields in part.items()})
    return store
