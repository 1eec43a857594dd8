"""Finds the Amaranth platform that a name stands for."""

import functools
import importlib
import inspect
import os
import pkgutil
import re
import runpy
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pfgen.errors import PfgenError, unknown_name
from pfgen.support.files import explain_os_errors

PACKAGE = "amaranth_boards"

_OPEN_TOOLCHAINS = {
    "Diamond": "Trellis",
    "Radiant": "Oxide",
    "LSE-iCECube2": "IceStorm",
    "Synplify-iCECube2": "IceStorm",
}
"""Lattice's own tools use Synplify, which is reported to leave tables empty."""


@functools.cache
def packaged_platforms() -> dict[str, type]:
    """Those of amaranth-boards, if it is installed, by short name: the module's, and what tells its variants apart."""
    try:
        package = importlib.import_module(PACKAGE)
    except ImportError:
        return {}
    modules = (module.name for module in pkgutil.iter_modules(package.__path__) if not module.ispkg)
    with warnings.catch_warnings(action="ignore"):
        return {name: platform for module in modules for name, platform in _named_platforms(module)}


def _named_platforms(module_name: str) -> Iterator[tuple[str, type]]:
    module = importlib.import_module(f"{PACKAGE}.{module_name}")
    platforms = {name: found for name, found in _platforms_in(vars(module)).items() if not inspect.isabstract(found)}
    own = {
        re.sub(r"_?Platform$", "", name): found
        for name, found in platforms.items()
        if found.__module__ == module.__name__ and not name.startswith("_")
    }
    shared = os.path.commonprefix(list(own))  # noqa: RUF071 (these are no paths)
    for name, platform in own.items():
        yield f"{module_name}_{name.removeprefix(shared).strip('_')}".rstrip("_").lower(), platform


def _platforms_in(members: Mapping[str, Any]) -> dict[str, type]:
    from amaranth.build import Platform

    return {name: found for name, found in members.items() if isinstance(found, type) and issubclass(found, Platform)}


def load_platform(text: str) -> type:
    """The class that `module:Class` or `file.py:Class` names."""
    place, _, class_name = text.rpartition(":")
    try:
        members = _run(Path(place)) if place.endswith(".py") else vars(importlib.import_module(place))
    except PfgenError:
        raise
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == PACKAGE:
            raise not_installed() from None
        raise PfgenError(f"Cannot load the board {text}: {type(error).__name__}: {error}") from None
    platforms = _platforms_in(members)
    if class_name not in platforms:
        raise unknown_name(f"platform class in {place}:", class_name, platforms)
    return platforms[class_name]


def _run(path: Path) -> dict[str, Any]:
    """As for a script, its neighbours can be imported."""
    with explain_os_errors(f"read the board {path}"):
        path.read_bytes()
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(str(path), run_name="pfgen_user_board")
    finally:
        sys.path.remove(folder)


def make_platform(platform_class: type, name: str) -> Any:
    """An instance, which can be built only once."""
    try:
        platform = platform_class()
    except Exception as error:
        raise PfgenError(f"Cannot make the platform of {name}: {type(error).__name__}: {error}") from None
    if getattr(platform, "toolchain", None) in _OPEN_TOOLCHAINS:
        platform.toolchain = _OPEN_TOOLCHAINS[platform.toolchain]
    return platform


def pad_of(port: Any) -> Any:
    """The pin of a port that a platform gave; of a differential pair, the positive one."""
    return port.io if hasattr(port, "io") else port.p


def not_installed() -> PfgenError:
    return PfgenError(
        "amaranth-boards is not installed. Install pfgen with its `synth` extra (or run `pip install amaranth-boards`)."
    )
