import functools
import io
import math
import struct

import numpy as np
import pytest

from pfgen.logs import Column, LogSchema, open_log

ONE_READING = LogSchema((), (Column("y", -5000, 5000),), (Column("x", -5000, 5000),))
ROVER = LogSchema(
    inputs=(Column("dt", 0, 1e6), Column("speed", -100, 100)),
    observations=ONE_READING.observations,
    states=(*ONE_READING.states, Column("heading", -math.pi, math.pi, angle=True)),
)


@pytest.fixture(scope="session")
def read():
    """Reads all the rows of a log. A str or bytes is the log's content."""

    def read(source, schema=ONE_READING, **columns):
        content = source.encode() if isinstance(source, str) else source
        with open_log(io.BytesIO(content) if isinstance(content, bytes) else source, schema, columns) as log:
            return list(log)

    return read


@pytest.fixture(scope="session")
def readings(read):
    """The values of `y`, with None where it is absent."""
    return lambda source, **columns: [row.values.get("y") for row in read(source, **columns)]


@pytest.fixture(scope="session")
def one_reading():
    return ONE_READING


@pytest.fixture(scope="session")
def steps():
    """Reads a log or several by time, for a model with `dt`, `speed` and `y`. Text with a line end is content."""

    def steps(source, time=None, unit=None, schema=ROVER, **columns):
        def opened(log):
            return io.StringIO(log) if isinstance(log, str) and "\n" in log else log

        source = list(map(opened, source)) if isinstance(source, list) else opened(source)
        with open_log(source, schema, columns, time=time, time_unit=unit) as log:
            return list(log)

    return steps


@pytest.fixture(scope="session")
def scan():
    """As `z = Detections(4, 0, 30)` gives."""
    return LogSchema((), tuple(Column(f"z{at}", 0, 30, default=math.nan if at else None) for at in range(4)), ())


@pytest.fixture(scope="session")
def write_bag():
    """Writes (topic, type, when recorded, fields) as a .bag file, or as a folder of `storage`. Gives the path.

    Fields are by dotted path, and the others are zero. `definitions` has any types that ROS does not.
    """
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    @functools.cache
    def store_of(is_ros1, definitions):
        store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        for name, text in definitions:
            store.register(get_types_from_msg(text, name))
        return store

    def write_bag(path, messages, storage="MCAP", definitions=(), chunk_bytes=1 << 20):
        is_ros1 = path.suffix == ".bag"
        store = store_of(is_ros1, tuple(dict(definitions).items()))
        if is_ros1:
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = chunk_bytes
        else:
            writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        connections = {}
        with writer:
            for topic, kind, recorded, fields in messages:
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=store)
                if fields is not None:
                    encode = store.serialize_ros1 if is_ros1 else store.serialize_cdr
                    writer.write(connections[topic], recorded, encode(_message(store, kind, fields), kind))
        return path

    return write_bag


def _message(store, kind, fields):
    values = {}
    for name, (form, detail) in store.fielddefs[kind][1]:
        inner = {path.removeprefix(f"{name}."): value for path, value in fields.items() if path.startswith(f"{name}.")}
        if form.name == "NAME":
            if name == "stamp" and name in fields:
                inner = dict(zip(("sec", "nanosec"), divmod(fields[name], 10**9), strict=True))
            values[name] = _message(store, detail, inner)
        elif form.name == "BASE":
            values[name] = fields.get(name, "" if detail[0] == "string" else 0)
        elif detail[0][0].name == "NAME":
            values[name] = [_message(store, detail[0][1], item) for item in fields.get(name, [])]
        else:
            values[name] = np.array(fields.get(name, [0] * detail[1]), detail[0][1][0])
    return store.types[kind](**values)


@pytest.fixture(scope="session")
def write_ulog():
    """Writes one topic's columns of doubles, with times in microseconds, as the format's specification says."""

    def record(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    def write_ulog(path, times, columns):
        fields = "uint64_t timestamp;" + "".join(f"double {name};" for name in columns)
        content = b"ULog\x01\x12\x35\x01" + bytes(8) + record(b"B", bytes(40))
        content += record(b"F", f"table:{fields}".encode()) + record(b"F", f"silent:{fields}".encode())
        content += record(b"A", b"\0\0\0table") + record(b"A", b"\0\1\0silent")
        for row in zip(times, *columns.values(), strict=True):
            content += record(b"D", struct.pack(f"<HQ{len(columns)}d", 0, *row))
        path.write_bytes(content)
        return path

    return write_ulog
