"""A packet's fields as the bundle's files name and describe them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from pfgen.core.input_packet import FILTER, RESTART
from pfgen.core.streams import SHORT_FLAG
from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.formats.fixed_point import Format, Packet
from pfgen.graph.traced_model import Array
from pfgen.logs.schema import Column
from pfgen.support.escaping import identifiers

# The example's own ports end in these, and the C header includes headers that define such macros.
_PORT_WORDS = ("valid", "ready", "last", "pixel")
_C_MACRO = re.compile(
    r"(M|FP|HUGE|MATH|SNAN)_\w+|[A-Z0-9_]+_(MIN|MAX|WIDTH)|HUGE|MAXFLOAT|SNAN\w*|math_errhandling"
    r"|DOMAIN|SING|OVERFLOW|UNDERFLOW|TLOSS|PLOSS"
)
_MOST_BITS_LISTED = 16


@dataclass(frozen=True)
class Described:
    name: str
    identifier: str
    """The name as Verilog and C spell it."""
    format: Format
    offset: int
    meaning: str

    @property
    def bits(self) -> str:
        return f"{self.offset + self.format.width - 1}:{self.offset}"


@dataclass(frozen=True)
class Series:
    """A long array, or one field of long detections: `count` of a step's elements, `stride` apart from the `first`."""

    name: str
    identifier: str
    format: Format
    column: Column
    """Stands for them all. A step that needs any of these inputs needs every one."""
    first: int
    stride: int
    count: int
    bit: int | None
    """The array's bit in `present`; None for inputs."""

    @property
    def places(self) -> str:
        last = self.first + (self.count - 1) * self.stride
        return f"{self.first} to {last}" + (f", by {self.stride}" if self.stride > 1 else "")

    @property
    def meaning(self) -> str:
        return f"{'Inputs' if self.bit is None else 'Observations'}, {_span(self.column)}"


def spellings(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    words = identifiers(names, (*_PORT_WORDS, *taken))
    return {name: f"{word}_" if _C_MACRO.fullmatch(word) else word for name, word in words.items()}


def input_spellings(design: Design) -> dict[str, str]:
    """For the input's fields, its frame, its long arrays and their series."""
    readings = design.readings
    names = [*(field.name for field in readings.packet.fields), *readings.presence_names]
    names += [key for array in readings.long_arrays for key in _series_columns(array)]
    return spellings(dict.fromkeys(names), ["element"] if readings.elements else [])


def _series_columns(array: Array) -> dict[str, tuple[str, ...]]:
    # No column's name has a full stop.
    return {f"{array.name}.{name}": array.of_field(name) for name in array.fields} or {array.name: array.columns}


def input_series(design: Design) -> list[Series]:
    readings, words = design.readings, input_spellings(design)
    columns = {column.name: column for column in (*readings.schema.inputs, *readings.schema.observations)}
    places = {element.name: place for place, element in enumerate(readings.elements)}
    found = []
    for array in readings.long_arrays:
        bit = readings.presence_names.index(array.name) if array.kind != "input" else None
        for name, members in _series_columns(array).items():
            (number_format,) = {readings.formats[member] for member in members}
            needs = [columns[member].needed_by for member in members]
            needed_by = None if None in needs else frozenset[str]().union(*filter(None, needs))
            column = replace(columns[members[0]], needed_by=needed_by, starts=any(columns[m].starts for m in members))
            stride = len(array.fields) or 1
            found.append(Series(name, words[name], number_format, column, places[members[0]], stride, array.count, bit))
    return found


def bits_that_need(design: Design, column: Column) -> list[int]:
    """The bits of `present` with which a step needs this input, for one that not every step does."""
    arrays = {array.name: array.columns for array in design.readings.long_arrays}
    users = column.needed_by or frozenset()
    names = design.readings.presence_names
    return [bit for bit, name in enumerate(names) if not users.isdisjoint(arrays.get(name, [name]))]


def input_fields(design: Design) -> list[Described]:
    schema, controls = design.log_schema, design.scheme.controls(design.sizes)
    meanings = {column.name: f"Input, {_span(column)}" for column in schema.inputs}
    meanings |= {column.name: f"Observation, {_span(column)}" for column in schema.observations}
    meanings |= {column.name: f"For the scheme, {_span(column)}, usually {column.default:g}" for column in controls}
    if design.filters > 1:
        meanings[RESTART] = "1 starts this filter afresh, before its step"
        meanings[FILTER] = f"Whose step it is, 0 to {design.filters - 1}; s_axis_tid at the pins"
    meanings["present"] = f"1 where observed: {_presence_list(design)}"
    return _describe(design.input_packet, input_spellings(design), meanings)


def output_fields(design: Design) -> list[Described]:
    meanings = {FILTER: "Whose estimate it is; m_axis_tid at the pins", **design.statistics.meanings}
    meanings |= {value.name: "A value of the whole filter, after this step" for value in design.system.values}
    meanings["flags"] = f"1 where it happened: {_bit_list(str(flag.name).lower() for flag in Flags)}"
    packet = design.output_packet
    fields = _describe(packet, spellings(field.name for field in packet.fields), meanings)
    return [
        _with_short_flag(field) if design.streams.flags_short and field.name == "flags" else field for field in fields
    ]


def estimate_members(design: Design) -> list[tuple[Described, Described]]:
    """Each column's field, `flags` and any `filter`, with the field that gives it: a mode's mean has a finer one."""
    fields = {field.name: field for field in output_fields(design)}
    own = [*(value.name for value in design.system.values), "flags", *([FILTER] if design.filters > 1 else [])]
    sources = {**design.statistics.source_fields, **{name: name for name in own}}
    statistics = [name for name in fields if name in sources and name not in own]
    return [(fields[name], fields[sources[name]]) for name in (*statistics, *own)]


def flag_masks(design: Design) -> dict[str, int]:
    return {str(flag.name): flag.value for flag in Flags} | (
        {"SHORT": SHORT_FLAG} if design.streams.flags_short else {}
    )


def _with_short_flag(flags: Described) -> Described:
    width = SHORT_FLAG.bit_length()
    return replace(flags, format=Format(width, signed=False), meaning=f"{flags.meaning}, bit {width - 1} short")


def kind_of(number_format: Format) -> str:
    return "angle" if number_format.angle else "signed" if number_format.signed else "unsigned"


def number_text(number: float) -> str:
    """With digits enough to tell apart the ends of a narrow range that lies far from zero."""
    return f"{number:.12g}"


def unit_text(number_format: Format) -> str:
    origin = f", origin {float(number_format.offset)!r}" if number_format.offset else ""
    return _lsb_text(number_format) + origin


def c_type(number_format: Format) -> str | None:
    """The signed type that holds every code. A covariance may be too wide for any."""
    bits = number_format.width + (not number_format.signed)
    return next((f"int{size}_t" for size in (32, 64) if bits <= size), None)


def c_integer(code: int) -> str:
    """C reads a minus sign apart from its number, so the lowest code of a type cannot be written as it is."""
    return f"({code + 1} - 1)" if code in (-(2**31), -(2**63)) else str(code)


def _lsb_text(number_format: Format) -> str:
    """Exact, and as a power of two where it is one."""
    if number_format.angle:
        return f"2 pi / 2^{number_format.width}"
    numerator, denominator = number_format.lsb.as_integer_ratio()
    if denominator == 1:
        return str(numerator)
    return f"2^-{denominator.bit_length() - 1}" if numerator == 1 else repr(number_format.lsb)


def _describe(packet: Packet, words: Mapping[str, str], meanings: Mapping[str, str]) -> list[Described]:
    return [Described(f.name, words[f.name], f.format, f.offset, meanings[f.name]) for f in packet.fields]


def _span(column: Column) -> str:
    if column.angle:
        return "in radians"
    multiple = f" in steps of {column.multiple_of:g}" if column.multiple_of not in (None, 1) else ""
    return f"{number_text(column.low)} to {number_text(column.high)}{multiple}"


def _presence_list(design: Design) -> str:
    names, frame = design.readings.presence_names, design.system.frame
    has_arrays = any(array.name in names for array in design.readings.long_arrays)
    note = "; the core sets a long array's bit itself, if any element is present" if has_arrays else ""
    if len(names) <= _MOST_BITS_LISTED:
        return _bit_list(names) + note
    then = f", and then for {frame.name}" if frame else ""
    return f"a bit for each observation, in their order from bit 0{then}{note}"


def _bit_list(names: Iterable[str]) -> str:
    return ", ".join(f"bit {bit} {name}" for bit, name in enumerate(names))
