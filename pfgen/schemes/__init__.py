"""Resampling schemes: the table of them, and the text that names one with its options."""

import dataclasses
import math
import typing

from pfgen.errors import PfgenError, unknown_name
from pfgen.schemes.base import Scheme
from pfgen.schemes.baselines import BASELINES
from pfgen.schemes.disturbance import Disturbance
from pfgen.schemes.iimh import Iimh
from pfgen.schemes.imh import Imh
from pfgen.schemes.network import Network
from pfgen.schemes.split import Split
from pfgen.schemes.systematic import Systematic

SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme for scheme in (Systematic, Imh, Iimh, Network, Split, Disturbance, *BASELINES)
}


def parse_scheme(text: str) -> Scheme:
    """The scheme for `NAME` or `NAME:key=value,...`."""
    name, _, settings = (part.strip() for part in text.partition(":"))
    if name not in SCHEMES:
        raise unknown_name("scheme", name, SCHEMES)
    scheme = SCHEMES[name]
    hints = typing.get_type_hints(scheme)
    kinds = {field.name: hints[field.name] for field in dataclasses.fields(scheme)}
    options: dict[str, object] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if key not in kinds:
            raise unknown_name(f"{name} option", key, kinds)
        if not equals or key in options:
            raise PfgenError(f"Give the {name} option {key} once, as {name}:{key}=VALUE.")
        options[key] = _convert(value, kinds[key], f"The {name} option {key}")
    return scheme(**options)


def hardware_schemes() -> list[str]:
    return [name for name, scheme in SCHEMES.items() if scheme().has_hardware]


def _convert(text: str, kind: object, what: str) -> object:
    """`kind` is int, float, str, a Literal of words, or a union of those."""
    allowed = []
    for choice in _choices(kind):
        if choice is str or choice == text:
            return text
        if choice in (int, float):
            allowed.append("a whole number" if choice is int else "a number")
            try:
                if math.isfinite(number := choice(text)):
                    return number
            except (ValueError, OverflowError):
                continue
        elif isinstance(choice, str):
            allowed.append(choice)
    raise PfgenError(f"{what} must be {' or '.join(allowed)}, not {text!r}.")


def _choices(kind: object) -> list[typing.Any]:
    return [choice for part in typing.get_args(kind) for choice in _choices(part)] or [kind]
