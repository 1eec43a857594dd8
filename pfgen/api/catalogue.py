"""`pfgen.catalogue`: what is built in."""

import dataclasses
import inspect
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pfgen.design import Design
from pfgen.link.protocol import BAUD
from pfgen.models import BUILT_IN
from pfgen.schemes import SCHEMES
from pfgen.schemes.base import Scheme
from pfgen.synth.devices.boards import Board, listed_boards
from pfgen.synth.devices.targets import TARGETS

_NAME_COLUMNS = 26
_WIDTH = 110
_MOST_NAMES = 16


@dataclass(frozen=True)
class Catalogue:
    """Each field maps a name to facts about it: a `summary`, and others that depend on the field."""

    models: Mapping[str, Mapping[str, Any]]
    schemes: Mapping[str, Mapping[str, Any]]
    targets: Mapping[str, Mapping[str, Any]]
    boards: Mapping[str, Mapping[str, Any]]

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        sections = (
            "\n".join([title.capitalize(), *(_describe(name, facts) for name, facts in entries.items())])
            for title, entries in self.as_dict().items()
        )
        return "\n\n".join(sections)


def catalogue() -> Catalogue:
    """The built-in models, the schemes, the synthesis targets and the boards, with their parameters."""
    return Catalogue(
        models={name: _model(name) for name in BUILT_IN},
        schemes={name: _scheme(scheme()) for name, scheme in SCHEMES.items()},
        targets={name: {"summary": target.device, "routes": target.routes} for name, target in TARGETS.items()},
        boards={name: _board(board) for name, board in listed_boards().items()},
    )


def _model(name: str) -> dict[str, Any]:
    system = Design(name).system
    return {
        "summary": system.doc.partition("\n")[0],
        "states": [state.name for state in system.states],
        "inputs": [variable.name for variable in system.inputs],
        "observations": list(system.presence_names),
        "parameters": dict(system.parameters),
        **({"files": list(system.contents)} if system.contents else {}),
    }


def _scheme(scheme: Scheme) -> dict[str, Any]:
    return {
        "summary": (inspect.getdoc(scheme) or "").partition("\n")[0],
        "bias": scheme.bias_kind(),
        "hardware": scheme.has_hardware,
        "lanes": scheme.has_lanes,
        "options": dataclasses.asdict(scheme),
    }


def _board(board: Board) -> dict[str, Any]:
    target = board.target
    return {
        "summary": board.summary,
        "target": target and target.name,
        "builds": "bitstream" if target and target.routes else "project",
        "clock_mhz": board.clock_mhz,
        "baud": BAUD,
    }


def _describe(name: str, facts: Mapping[str, Any]) -> str:
    """The summary, then the short facts on one line, then a line for each table of defaults."""
    rest = {key: value for key, value in facts.items() if key != "summary" and value not in ([], {}, None)}
    short = "; ".join(f"{key}: {_text(value)}" for key, value in rest.items() if not isinstance(value, dict))
    tables = (f"{key}: {_text(value)}" for key, value in rest.items() if isinstance(value, dict))
    lines = [
        line for text in (facts["summary"], short, *tables) for line in textwrap.wrap(text, _WIDTH - _NAME_COLUMNS)
    ]
    return f"  {name} ".ljust(_NAME_COLUMNS) + f"\n{' ' * _NAME_COLUMNS}".join(lines)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return " ".join(value) if len(value) <= _MOST_NAMES else f"{' '.join(value[:3])} … {value[-1]}"
    if isinstance(value, dict):
        return " ".join(f"{key}={_text(item)}" for key, item in value.items())
    return f"{value:g}" if isinstance(value, float) else "(unset)" if value is None else str(value)
