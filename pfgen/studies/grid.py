"""The designs of a study: schemes by particles by lanes, and perhaps by the values of one more setting."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pfgen.design import Design
from pfgen.errors import PfgenError, unknown_name
from pfgen.schemes import SCHEMES, hardware_schemes, parse_scheme
from pfgen.schemes.base import Scheme

EVERY_SCHEME = "all"


class Point(NamedTuple):
    design: Design
    scheme: Scheme
    """As it was named, before a sweep set one of its options."""
    sweep: Mapping[str, Any]
    """The swept setting and its value here; empty if there is none."""


def listed(values: Any) -> list[Any]:
    """A list without repeats, from one value or several."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return list(dict.fromkeys(values if several else [values]))


def parse_schemes(schemes: Any, *, hardware: bool) -> list[Scheme]:
    """`all` stands for every scheme or, with `hardware`, for every one that has it."""
    everything = hardware_schemes() if hardware else list(SCHEMES)
    names = (name for scheme in listed(schemes) for name in (everything if scheme == EVERY_SCHEME else [scheme]))
    return listed(name if isinstance(name, Scheme) else parse_scheme(str(name)) for name in names)


def shapes(schemes: Sequence[Scheme], particles: Sequence[int], lanes: Sequence[int]) -> Iterator[dict[str, Any]]:
    """Design options for each combination. A scheme that has no lanes takes one."""
    for scheme, count in itertools.product(schemes, particles):
        for width in lanes if scheme.has_lanes else [1]:
            yield {"scheme": scheme, "particles": count, "lanes": width}


def grid(
    design: Design, schemes: Sequence[Scheme], particles: Sequence[int], lanes: Sequence[int], sweep: Mapping[str, Any]
) -> list[Point]:
    if len(sweep) > 1:
        raise PfgenError(f"Only one setting can be swept, not {' and '.join(sweep)}. Run a study for each.")
    if not sweep:
        return [Point(design.replace(**shape), shape["scheme"], {}) for shape in shapes(schemes, particles, lanes)]
    [(name, values)] = sweep.items()
    parameters = [*design.system.contents, *design.parameters]
    known = listed([*parameters, *(option for scheme in schemes for option in _options(scheme)), "bits"])
    if name not in known:
        raise unknown_name("setting to sweep", name, known)
    if not (values := listed(values)):
        raise PfgenError(f"The sweep of {name} has no values. Give some, as {name}=1,2,4.")

    values = [os.fspath(value) if isinstance(value, os.PathLike) else value for value in values]
    points = []
    for value in values:
        is_parameter = name in parameters
        base = design.replace(parameters={name: value}) if is_parameter else design
        for shape in shapes(schemes, particles, lanes):
            change = {} if is_parameter else _change(shape["scheme"], name, value)
            points.append(Point(base.replace(**shape | change), shape["scheme"], {name: value}))
    return points


def _options(scheme: Scheme) -> list[str]:
    return [field.name for field in dataclasses.fields(scheme)]


def _change(scheme: Scheme, name: str, value: Any) -> dict[str, Any]:
    """A scheme without the swept option stays as it is, as a line to measure the others against."""
    if name in _options(scheme):
        parsed = getattr(parse_scheme(f"{scheme.name}:{name}={value}"), name)
        return {"scheme": dataclasses.replace(scheme, **{name: parsed})}
    return {"bits": value} if name == "bits" else {}
