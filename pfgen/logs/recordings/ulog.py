"""Reads the topics of a PX4 flight log, through pyulog."""

import contextlib
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.errors import PfgenError
from pfgen.limits import MAX_WHOLE_FILE_BYTES, check_limit
from pfgen.logs.arrays import Series, array_table, series_of
from pfgen.logs.column_names import fold
from pfgen.logs.columns import Wanted
from pfgen.logs.recordings.library import damaged, explain_damage, require, yaw
from pfgen.logs.records import Notes, Topics
from pfgen.logs.schema import LogSchema

ULOG_SIGNATURE = b"ULog\x01\x12\x35"

_KIND = "ULog file"
_FILE_HEADER_BYTES, _MESSAGE_HEADER_BYTES = 16, 3
_TIMESTAMP = "timestamp"
_QUATERNION = re.compile(r"((?:.*[._])?q(?:_\w+)?)\[3\]")
_REMEDY = "Copy it again, or export what is left with ulog2csv."

Fields = Mapping[str, NDArray[Any]]


def ulog_topics(path: Path, schema: LogSchema, wanted: Wanted, notes: Notes) -> Topics:
    """A topic's first instance is `topic` or `topic_0`, and its others are `topic_1` and so on."""
    name = notes.log_name
    remedy = "Export the topics that the model needs with ulog2csv."
    check_limit(f"bytes in {name}", path.stat().st_size, MAX_WHOLE_FILE_BYTES, remedy)
    log, damage = _load(path, name)
    instances = {f"{each.name}_{each.multi_id}": each.data for each in log.data_list}
    firsts = {each.name: each.data for each in log.data_list if not each.multi_id}
    named = {fold(column).partition(".")[0] for column in wanted.sought.values() if "." in column}
    for topic in named & (log.message_formats.keys() - firsts.keys()):
        raise damage or PfgenError(f"{name}: the topic {topic} has no messages. Choose another, or log it.")

    used, has_named_time = {}, False
    for topic, fields in (instances | firsts).items():
        if fold(topic) not in named or _TIMESTAMP not in fields:
            continue
        time = (wanted.time or "").removeprefix(f"{topic}.")
        has_named_time |= time in fields
        time = time if time in fields else _TIMESTAMP
        table = array_table(list(_columns(topic, fields)), schema, wanted.in_topic().timed_by(f"{topic}.{time}"), notes)
        if table.names:
            unit = "us" if time.startswith(_TIMESTAMP) else None
            used[topic] = replace(table, label_name=time, unit="message", time_unit=unit)

    def header() -> list[str]:
        listed = firsts | {topic: fields for topic, fields in instances.items() if not topic.endswith("_0")}
        return [series.name for topic, fields in listed.items() for series in _columns(topic, fields)]

    return Topics(used, header, has_named_time, damage)


def _load(path: Path, name: str) -> tuple[Any, PfgenError | None]:
    """All that comes before any damage, and the error for that. pyulog itself passes over damage."""
    require("pyulog", "ulog", f"Reading {name}")
    from pyulog import ULog

    content = path.read_bytes()
    with explain_damage(name, _KIND), contextlib.redirect_stdout(io.StringIO()):
        # Data that is appended after a crash may follow half a message, by design.
        appended = ULog(io.BytesIO(content), parse_header_only=True).has_data_appended
        sound = len(content) if appended else _sound_length(content)
        log = ULog(io.BytesIO(content[:sound]))
    if sound < len(content):
        return log, damaged(name, _KIND, f"its messages break off at byte {sound:,}", _REMEDY)
    return log, damaged(name, _KIND, "some messages are corrupt", _REMEDY) if log.file_corruption else None


def _sound_length(content: bytes) -> int:
    """Where the chain of whole messages ends. Each starts with its size in two bytes, and its type as a capital."""
    end = _FILE_HEADER_BYTES
    while end + _MESSAGE_HEADER_BYTES <= len(content) and content[end + 2 : end + 3].isupper():
        following = end + _MESSAGE_HEADER_BYTES + int.from_bytes(content[end : end + 2], "little")
        if following > len(content):
            break
        end = following
    return end


def _columns(topic: str, fields: Fields) -> Iterator[Series]:
    for field, values in fields.items():
        if not field.startswith("_padding"):
            yield _as_printed(series_of(f"{topic}.{field}", values))
        if (quaternion := _QUATERNION.fullmatch(field)) and f"{quaternion[1]}[4]" not in fields:
            yield _yaws(f"{topic}.{quaternion[1]}.yaw", [fields[f"{quaternion[1]}[{at}]"] for at in range(4)])


def _as_printed(series: Series) -> Series:
    """A 32-bit float is read as its shortest decimal, which ulog2csv writes, so that both give the same estimates."""

    def blocks() -> Iterator[NDArray[Any]]:
        for block in series.blocks():
            yield block.astype(str).astype(float) if block.dtype == np.float32 else block

    return replace(series, blocks=blocks)


def _yaws(name: str, parts: list[NDArray[Any]]) -> Series:
    return Series(name, parts[0].shape, lambda: iter([np.array(list(map(yaw, *(part.tolist() for part in parts))))]))
