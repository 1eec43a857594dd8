"""A packet's fields as the bundle's files name and describe them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.formats.fixed_point import Format, Packet
from pfgen.logs.schema import Column
from pfgen.support.escaping import identifiers

# The example's own ports end in these, and the C header includes headers that define such macros.
_PORT_WORDS = ("valid", "ready", "last", "pixel")
_C_MACRO = re.compile(
    r"(M|FP|HUGE|MATH|SNAN)_\w+|[A-Z0-9_]+_(MIN|MAX|WIDTH)|HUGE|MAXFLOAT|SNAN\w*|math_errhandling"
    r"|DOMAIN|SING|OVERFLOW|UNDERFLOW|TLOSS|PLOSS"
)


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


def spellings(names: Iterable[str]) -> dict[str, str]:
    words = identifiers(names, _PORT_WORDS)
    return {name: f"{word}_" if _C_MACRO.fullmatch(word) else word for name, word in words.items()}


def input_spellings(design: Design) -> dict[str, str]:
    """For the input's fields, and for its frame."""
    return spellings(dict.fromkeys([*(f.name for f in design.input_packet.fields), *design.system.presence_names]))


def input_fields(design: Design) -> list[Described]:
    schema, controls = design.log_schema, design.scheme.controls(design.sizes)
    meanings = {column.name: f"Input, {_span(column)}" for column in schema.inputs}
    meanings |= {column.name: f"Observation, {_span(column)}" for column in schema.observations}
    meanings |= {column.name: f"For the scheme, {_span(column)}, usually {column.default:g}" for column in controls}
    meanings["present"] = f"1 where observed: {_bit_list(design.system.presence_names)}"
    return _describe(design.input_packet, input_spellings(design), meanings)


def output_fields(design: Design) -> list[Described]:
    states = [state.name for state in design.system.states]
    meanings = {f"cov_{a}_{b}": f"Covariance of {a} and {b}" for a in states for b in states}
    meanings |= {f"{name}_heaviest": f"The heaviest particle's {name}" for name in states}
    meanings |= {f"{name}_sd": f"Standard deviation of {name}" for name in states}
    meanings |= dict.fromkeys([*states, *design.system.derived], "Weighted mean")
    meanings |= {
        "ess": "Effective sample size",
        "log_likelihood": "Of this step's observations, in nats",
        "flags": f"1 where it happened: {_bit_list(str(flag.name).lower() for flag in Flags)}",
    }
    packet = design.output_packet
    return _describe(packet, spellings(field.name for field in packet.fields), meanings)


def kind_of(number_format: Format) -> str:
    return "angle" if number_format.angle else "signed" if number_format.signed else "unsigned"


def lsb_text(number_format: Format) -> str:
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
    return f"{column.low:g} to {column.high:g}{multiple}"


def _bit_list(names: Iterable[str]) -> str:
    return ", ".join(f"bit {bit} {name}" for bit, name in enumerate(names))
