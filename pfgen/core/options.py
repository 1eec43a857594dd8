"""The values that a design's options may take. Each function gives an option its plain form, or refuses it."""

import numbers
from collections.abc import Iterable

from pfgen.core.streams import STREAM_BYTES
from pfgen.errors import PfgenError, unknown_name

LANE_COUNTS = (1, 2, 4, 8, 16, 32)
DEFAULT_LANES = 4
LEAST_PER_LANE = 8
LEAST_BITS = 8
MOST_FILTERS = 1 << 16
DEFAULT_PORT_BITS = 18
DEFAULT_OUTPUTS = ("mean", "sd", "ess", "likelihood")
OUTPUTS = (*DEFAULT_OUTPUTS, "covariance", "heaviest")
CONTROLS = ("none", "axi-lite", "cpu")


def whole_number(option: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise PfgenError(f"--{option} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def lane_count(lanes: int | None, scheme: str, has_lanes: bool) -> int:
    if lanes is None:
        return DEFAULT_LANES if has_lanes else 1
    if isinstance(lanes, bool) or lanes not in LANE_COUNTS:
        raise PfgenError(f"--lanes must be one of {', '.join(map(str, LANE_COUNTS))}, not {lanes!r}.")
    if lanes > 1 and not has_lanes:
        raise PfgenError(f"The scheme {scheme} has no lanes. Leave --lanes out, or set it to 1.")
    return int(lanes)


def stream_width(width: int | None) -> int | None:
    if width is not None and width not in STREAM_BYTES:
        raise PfgenError(f"--stream-bytes must be one of {', '.join(map(str, STREAM_BYTES))}, not {width!r}.")
    return None if width is None else int(width)


def output_names(outputs: str | Iterable[str]) -> tuple[str, ...]:
    names = [name.strip() for name in outputs.split(",") if name.strip()] if isinstance(outputs, str) else list(outputs)
    for name in names or [""]:
        if name not in OUTPUTS:
            raise unknown_name("output", str(name), OUTPUTS)
    # A covariance matrix is not whole without its diagonal.
    return tuple(name for name in OUTPUTS if name in names or (name == "sd" and "covariance" in names))
