"""Shares a model's columns out among several logs and their topics."""

import io
import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pfgen.errors import PfgenError, unknown_name
from pfgen.logs.columns import Wanted
from pfgen.logs.numbers import is_absent, is_number
from pfgen.logs.records import Notes, Records, Topics
from pfgen.logs.schema import FILTER, RESTART, TIME, LogSchema
from pfgen.logs.sources import STANDARD_INPUT, source_name
from pfgen.logs.timeline.stream import Stream
from pfgen.logs.times import UNITS, is_like_a_serial_date


@dataclass(frozen=True)
class Source:
    log: Any
    wanted: Wanted
    time_unit: str | None
    notes: Notes
    prefix: str
    """Its name in `--column y=PREFIX:COLUMN`."""


OpenSource = tuple[Source, Records | Topics]


def list_sources(
    source: Any, schema: LogSchema, wanted: Wanted, time: str | None, time_unit: str | None
) -> list[Source]:
    """Each log of `source`, with what to look for in it."""
    logs = list(source) if _is_several(source, schema, wanted, time) else [source]
    if sum(isinstance(log, str) and log == STANDARD_INPUT for log in logs) > 1:
        raise PfgenError("Standard input can be only one of the logs. Give files for the others.")
    names = [source_name(log) for log in logs]
    if len(logs) > 1:
        names = [f"log {at + 1}" if name == source_name(None) else name for at, name in enumerate(names)]
    prefixes = [{name, Path(name).name, Path(name).stem, str(at + 1)} for at, name in enumerate(names)]
    times, units = _one_each(time, len(logs)), _one_each(time_unit, len(logs))
    sources = []
    for at, (log, name, column, unit) in enumerate(zip(logs, names, times, units, strict=True)):
        if unit is not None and unit not in UNITS:
            raise unknown_name("time unit", unit, UNITS)
        own = wanted.timed_by(column) if column else wanted
        if len(logs) > 1:
            own = _addressed_to(own, prefixes[at], set().union(*prefixes)).in_part()
        prefix = name if isinstance(log, str | os.PathLike) and log != STANDARD_INPUT else str(at + 1)
        sources.append(Source(log, own, unit, Notes(name), prefix))
    return sources


def _is_several(source: Any, schema: LogSchema, wanted: Wanted, time: str | None) -> bool:
    """A list may also be one log: of rows as dicts, or of one column's numbers or frames."""
    if not isinstance(source, list | tuple) or not source:
        return False
    if not all(isinstance(item, Mapping) for item in source):
        return all(map(_is_log, source))
    if time is not None:
        times = {time, *time.split(",")}
        return any(_is_column(value) for name, value in source[0].items() if name in times)
    if schema.frames or wanted.arrays or any("[" in name for name in wanted.sought.values()):
        return False
    return all(item and all(map(_is_column, item.values())) for item in source)


def _is_column(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def _is_log(item: Any) -> bool:
    if isinstance(item, str):
        return not (is_number(item) or is_absent(item))
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], Mapping)
    is_structured = isinstance(item, np.ndarray) and item.dtype.names is not None
    return is_structured or isinstance(item, os.PathLike | io.IOBase | Mapping) or hasattr(item, "columns")


def _one_each(option: str | None, count: int) -> Sequence[str | None]:
    """An option's value for each log: all of it, or its parts if it has one for each."""
    parts = [] if option is None else [part.strip() for part in str(option).split(",")]
    return parts if len(parts) == count else [option] * count


def _addressed_to(wanted: Wanted, own: set[str], every: set[str]) -> Wanted:
    """Without the columns that `LOG:COLUMN` looks for in other logs."""
    for ours in wanted.renamed - {TIME}:
        theirs = wanted.sought[ours]
        prefix = max((each for each in every if theirs.startswith(f"{each}:")), key=len, default=None)
        if prefix in own:
            wanted = replace(wanted, sought=wanted.sought | {ours: theirs.removeprefix(f"{prefix}:")})
        elif prefix:
            wanted = wanted.without(ours)
    return wanted


def streams_of(opened: list[OpenSource], schema: LogSchema, wanted: Wanted) -> list[Stream]:
    """Raises an error unless each log has a time and is used, and each column is in just one."""
    _check_times(opened)
    _check_columns(opened, wanted, (FILTER, RESTART) if schema.filters > 1 else ())
    streams = []
    for source, content in opened:
        name, unit = source.notes.log_name, source.time_unit or "s"
        if isinstance(content, Records):
            streams.append(Stream(name, content, unit, schema))
            if source.time_unit is None and is_like_a_serial_date(first := streams[-1].first.label):
                source.notes.say(
                    f"read {first} as seconds, though it may be a spreadsheet's count of days. "
                    "If it is, format the column as dates. If not, give --time-unit s."
                )
            continue
        for topic, table in content.used.items():
            stream = Stream(f"{name}, topic {topic}", table, table.time_unit or unit, schema, is_topic=True)
            stream.damage = content.damage
            streams.append(stream)
    return streams


def _tables(content: Records | Topics) -> list[Records]:
    return [content] if isinstance(content, Records) else list(content.used.values())


def _header(content: Records | Topics) -> Sequence[str]:
    return content.header if isinstance(content, Records) else content.header()


def _check_times(opened: list[OpenSource]) -> None:
    for source, content in opened:
        if isinstance(content, Records) and not source.wanted.time:
            raise PfgenError(
                f"Several logs are merged by time. Name the column that has it in {source.notes.log_name}, "
                f"as in --time {shlex.quote(content.label_name or 'COLUMN')}."
            )
    time = opened[0][0].wanted.time
    if time and all(isinstance(each, Topics) and each.used and not each.has_named_time for _, each in opened):
        raise PfgenError(f"No topic in use has the field {time!r}. Leave out --time: bags and ULog know their own.")


def _check_columns(opened: list[OpenSource], wanted: Wanted, in_any: Collection[str]) -> None:
    """Several logs may have the columns `in_any`."""
    owners: dict[str, Source] = {}
    for source, content in opened:
        for name in (name for table in _tables(content) for name in table.names):
            theirs = source.wanted.sought.get(name, name)
            if name in owners and name not in in_any and theirs != source.wanted.time:
                ours = next((array for array, columns in wanted.arrays.items() if name in columns), name)
                ours = ours if ours in wanted.renamed else name
                option = shlex.quote(f"{ours}={source.prefix}:{source.wanted.sought.get(ours, theirs)}")
                raise PfgenError(
                    f"Both {owners[name].notes.log_name} and {source.notes.log_name} have the column for {ours!r}. "
                    f"Choose one, as in --column {option}."
                )
            owners[name] = source
    timed = wanted.timed_by(TIME).without(TIME)
    if not timed.satisfied_by(owners):
        for _, content in opened:
            if isinstance(content, Topics) and content.damage:
                raise content.damage
        header = list(dict.fromkeys(name for _, content in opened for name in _header(content)))
        taken = {cell.position for cells in timed.in_topic().find(header).values() for cell in cells}
        names = " + ".join(source.notes.log_name for source, _ in opened)
        raise PfgenError(f"{names}: {timed.explain_missing(owners, header, taken)}")
    for source, content in opened:
        if len(opened) > 1 and all(set(table.names) <= {*in_any} - {RESTART} for table in _tables(content)):
            raise PfgenError(
                f"{source.notes.log_name} has none of the model's columns. Map one with --column, or leave the log out."
            )
