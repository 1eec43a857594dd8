"""Offers the fields of a bag's messages as columns, named `TOPIC.field.path`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from operator import attrgetter
from typing import Any, NamedTuple

from pfgen.errors import PfgenError
from pfgen.logs.column_names import fold
from pfgen.logs.columns import Layout, Wanted
from pfgen.logs.lists import one_of_a_list
from pfgen.logs.recordings.bag import RECORDED, Bag, Message, nanoseconds
from pfgen.logs.recordings.library import yaw
from pfgen.logs.recordings.scans import SCAN, Scans
from pfgen.logs.records import Notes, Record, Records, Topics
from pfgen.logs.times import SECOND, as_seconds

_STAMP_TYPES = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")
_QUATERNION_TYPE = "geometry_msgs/msg/Quaternion"


class Field(NamedTuple):
    path: str
    get: Callable[[Any], Any]
    """From a message."""
    is_list: bool = False
    is_stamp: bool = False
    """If so, `get` gives nanoseconds."""


def bag_topics(bag: Bag, wanted: Wanted, notes: Notes, stack: ExitStack) -> Topics:
    used, has_named_time = {}, False
    if scans := Scans.of(bag, wanted):
        used[scans.topic.name], has_named_time = scans.table(notes, stack), wanted.time == RECORDED
        wanted = wanted.without(SCAN, *scans.names)
    in_topic = wanted.in_topic()
    for topic in bag.topics.values():
        if not any(fold(column).startswith(f"{fold(topic.name)}.") for column in in_topic.sought.values()):
            continue
        if not topic.count:
            raise PfgenError(f"{bag.name}: the topic {topic.name} has no messages. Choose another, or record it.")
        fields = _topic_fields(bag, topic.name)
        layout = in_topic.layout([f"{topic.name}.{field.path}" for field in fields], bag.name, notes)
        if layout.names:
            reader = _TopicReader(bag, topic.name, fields, layout, wanted.time)
            name = f"{topic.name} (by field)" if topic.name in used else topic.name
            used[name] = reader.table(stack.enter_context(closing(bag.messages(topic.name))), notes)
            has_named_time |= reader.has_named_time

    def header() -> list[str]:
        names = []
        for topic in bag.topics:
            with suppress(PfgenError):
                names += [f"{topic}.{field.path}" for field in _topic_fields(bag, topic)]
        return names

    return Topics(used, header, has_named_time)


class _TopicReader:
    def __init__(self, bag: Bag, topic: str, fields: list[Field], layout: Layout, time: str | None) -> None:
        self._fields, self._layout, self._topic = fields, layout, bag.topics[topic]
        for field in (fields[position] for position in layout.positions.values()):
            if field.is_list:
                column = f"{topic}.{field.path}"
                raise PfgenError(f"{bag.name}: {column} {one_of_a_list(column)}")
        path = (time or "").removeprefix(f"{topic}.")
        self._time_field = next((field for field in fields if field.path == path and not field.is_list), None)
        self._by_recording = time == RECORDED
        self.has_named_time = self._by_recording or self._time_field is not None
        self._read = 0

    def table(self, messages: Iterator[Message], notes: Notes) -> Records:
        unit = None if self._time_field and not self._time_field.is_stamp else "s"
        records = self._records(messages, notes)
        return Records(
            self._layout.names, "time", records, lambda: self._read / self._topic.count, "message", time_unit=unit
        )

    def _records(self, messages: Iterator[Message], notes: Notes) -> Iterator[Record]:
        numbers = [(name, self._fields[position]) for name, position in self._layout.positions.items()]
        for message in messages:
            self._read += 1
            content = message.content
            values = {name: field.get(content) / (SECOND if field.is_stamp else 1) for name, field in numbers}
            for column in self._layout.lists:
                values |= column.read(self._fields[column.position].get(content), notes, f"message {self._read}")
            yield self._read, values, self._time(message)

    def _time(self, message: Message) -> str:
        if self._time_field is None:
            return as_seconds(message.recorded if self._by_recording else message.time)
        time = self._time_field.get(message.content)
        return as_seconds(time) if self._time_field.is_stamp else str(time)


def _topic_fields(bag: Bag, topic: str) -> list[Field]:
    return list(_fields(bag.types(topic).fielddefs, bag.topics[topic].message_type))


def _fields(definitions: Any, message_type: str) -> Iterator[Field]:
    """A type's numbers and lists of numbers. A number in each of a list of messages makes a list too."""
    from rosbags.interfaces import Nodetype

    if message_type == _QUATERNION_TYPE:
        yield Field("yaw", lambda turn: yaw(turn.w, turn.x, turn.y, turn.z))
    for name, (kind, detail) in definitions[message_type][1]:
        is_list = kind in (Nodetype.ARRAY, Nodetype.SEQUENCE)
        item_kind, item = detail[0] if is_list else (kind, detail)
        if item_kind == Nodetype.BASE:
            if "string" not in item[0]:
                yield Field(name, attrgetter(name), is_list)
            continue
        if item in _STAMP_TYPES and not is_list:
            yield Field(name, _within(name, nanoseconds, each=False), is_stamp=True)
        for inner in _fields(definitions, item):
            if not (is_list and (inner.is_list or inner.is_stamp)):
                get = _within(name, inner.get, each=is_list)
                yield Field(f"{name}.{inner.path}", get, is_list or inner.is_list, inner.is_stamp)


def _within(name: str, get: Callable[[Any], Any], *, each: bool) -> Callable[[Any], Any]:
    if each:
        return lambda message: [get(item) for item in getattr(message, name)]
    return lambda message: get(getattr(message, name))
