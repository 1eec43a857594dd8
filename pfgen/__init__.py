"""A particle-filter compiler for FPGAs.

The names here are the whole public interface. Each is imported on first use, so that the command starts quickly.
"""

import importlib.util
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfgen.api.board import board as board
    from pfgen.api.cache import cache as cache
    from pfgen.api.catalogue import catalogue as catalogue
    from pfgen.api.check import check as check
    from pfgen.api.compare import compare as compare
    from pfgen.api.connect import connect as connect
    from pfgen.api.demo import demo as demo
    from pfgen.api.emulate import emulate as emulate
    from pfgen.api.explore import explore as explore
    from pfgen.api.fit import fit as fit
    from pfgen.api.generate import generate as generate
    from pfgen.api.run import run as run
    from pfgen.api.sample import sample as sample
    from pfgen.api.synth import synthesise as synthesise
    from pfgen.api.verify import verify as verify
    from pfgen.design import Design as Design
    from pfgen.design_file import load_design as load_design
    from pfgen.design_file import save_design as save_design
    from pfgen.errors import CheckFailed as CheckFailed
    from pfgen.errors import PfgenError as PfgenError
    from pfgen.errors import PfgenWarning as PfgenWarning
    from pfgen.formats.estimate import Flags as Flags
    from pfgen.hdl.core import Core as Core
    from pfgen.language import *  # noqa: F403
    from pfgen.maps.landmarks import LandmarkMap as LandmarkMap
    from pfgen.maps.occupancy import OccupancyMap as OccupancyMap

_HOMES = {
    "CheckFailed": "pfgen.errors",
    "Core": "pfgen.hdl.core",
    "Design": "pfgen.design",
    "Flags": "pfgen.formats.estimate",
    "LandmarkMap": "pfgen.maps.landmarks",
    "OccupancyMap": "pfgen.maps.occupancy",
    "PfgenError": "pfgen.errors",
    "PfgenWarning": "pfgen.errors",
    "board": "pfgen.api.board",
    "cache": "pfgen.api.cache",
    "catalogue": "pfgen.api.catalogue",
    "check": "pfgen.api.check",
    "compare": "pfgen.api.compare",
    "connect": "pfgen.api.connect",
    "demo": "pfgen.api.demo",
    "emulate": "pfgen.api.emulate",
    "explore": "pfgen.api.explore",
    "fit": "pfgen.api.fit",
    "generate": "pfgen.api.generate",
    "load_design": "pfgen.design_file",
    "run": "pfgen.api.run",
    "sample": "pfgen.api.sample",
    "save_design": "pfgen.design_file",
    "synthesise": "pfgen.api.synth",
    "verify": "pfgen.api.verify",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("pfgen")
    if name == "__all__":
        return sorted([*_HOMES, *_language().__all__])
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    # `from pfgen import limits` asks for an attribute before it imports the module, and must not load the language.
    could_be_public = name.isidentifier() and name[0] != "_" and not importlib.util.find_spec(f"pfgen.{name}")
    if could_be_public and name in _language().__all__:
        return getattr(_language(), name)
    message = f"module 'pfgen' has no attribute {name!r}"
    if could_be_public and (nearest := _nearest_names(name)):
        message += f". The nearest names are {', '.join(nearest)}"
    raise AttributeError(message, name=name, obj=sys.modules[__name__])


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]


def _nearest_names(name: str) -> list[str]:
    from difflib import get_close_matches

    by_lower_case = {known.lower(): known for known in reversed(__getattr__("__all__"))}
    return [f"pf.{by_lower_case[match]}" for match in get_close_matches(name.lower(), by_lower_case, cutoff=0.5)]


def _language() -> Any:
    return importlib.import_module("pfgen.language")
