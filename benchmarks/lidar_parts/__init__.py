"""The parts of `./run bench lidar`, and the designs that they share."""

import os
from pathlib import Path
from typing import NamedTuple

import pfgen
from pfgen.logs import Row, open_log
from support.real_logs import INTEL, MRCLAM6

PAGE = Path(__file__).parents[2] / "docs" / "results" / "lidar.md"
TARGET = "ecp5-85f"


class Check(NamedTuple):
    name: str
    measured: str
    target: str
    met: bool


def at_most(name: str, measured: float, limit: float, unit: str = "") -> Check:
    figure = f"{measured:,.0f}" if measured >= 100 else f"{measured:.3g}"
    return Check(name, f"{figure} {unit}".strip(), f"≤ {limit:,g}", measured <= limit)


def data(name: str) -> Path:
    return Path(os.environ["PFGEN_DATA"], name).absolute()


def rows_of(design: pfgen.Design, name: str) -> list[Row]:
    with open_log(data(name), design.log_schema) as log:
        return list(log)


def intel(settings: str = INTEL, **options) -> pfgen.Design:
    return pfgen.Design("lidar", parameters=_parameters(settings, "intel_map.yaml"), lanes=1, **options)


def intel_core(terms: int, settings: str = "", **options) -> pfgen.Design:
    """With a loadable map."""
    return intel(f"{INTEL} {settings}", terms=terms, control="axi-lite", **options)


def mrclam6() -> pfgen.Design:
    return pfgen.Design("landmarks", parameters=_parameters(MRCLAM6, "mrclam6_map.csv"), lanes=1)


def _parameters(settings: str, map_name: str) -> dict:
    pairs = (pair.split("=") for pair in settings.split())
    return {name: float(value) for name, value in pairs} | {"map": data(map_name)}
