"""Raises one stated clock count by one, and finds what becomes of a core.

Run as a program, this takes the count's file and name, and prints the outcome for each design that follows them.
"""

import ast
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
RIGHT, STOPPED, WRONG = "right", "stopped", "WRONG"

_COUNT = re.compile(r"[A-Z_]*(_CLOCKS?|_LATENCY)|OUTPUT_DEPTH|LEAST_REST")


class Count(NamedTuple):
    path: str
    name: str


def stated_counts() -> Iterator[Count]:
    """Every module-level constant of the specification and the hardware that is named as a count of clocks."""
    for path in sorted([*ROOT.glob("pfgen/**/*.py"), *ROOT.glob("hdl/**/*.py")]):
        for name in _assignments(ast.parse(path.read_text("utf-8"))):
            if _COUNT.fullmatch(name):
                yield Count(path.relative_to(ROOT).as_posix(), name)


def outcomes(count: Count, designs: Sequence[str]) -> list[str]:
    """RIGHT, STOPPED or WRONG for each design, as `whole_core.SMALL_CORES` names it."""
    # Other modules copy a constant as they load, so this takes a new process.
    command = [sys.executable, "-W", "ignore", "-m", __name__, *count, *designs]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()


def _assignments(module: ast.Module) -> dict[str, ast.Assign]:
    return {ast.unparse(node.targets[0]): node for node in module.body if isinstance(node, ast.Assign)}


def _raise_on_import(count: Count) -> None:
    load = SourceFileLoader.get_code

    def load_raised(loader: SourceFileLoader, name: str) -> CodeType | None:
        path = Path(loader.get_filename(name))
        if path.resolve() != (ROOT / count.path).resolve():
            return load(loader, name)
        module = ast.parse(path.read_text("utf-8"))
        assignment = _assignments(module)[count.name]
        assignment.value = ast.BinOp(assignment.value, ast.Add(), ast.Constant(1))
        return compile(ast.fix_missing_locations(module), path, "exec")

    SourceFileLoader.get_code = load_raised  # type: ignore[method-assign, assignment]


def _outcome(name: str) -> str:
    from pfgen.errors import PfgenError
    from pfgen.hdl.lib.latency import LatencyError
    from pfgen.sim.benches.whole_core import SMALL_CORES, verified

    try:
        verified(*SMALL_CORES[name]())
    except LatencyError:
        return STOPPED
    except (AssertionError, PfgenError) as error:
        print(error, file=sys.stderr)
        return WRONG
    return RIGHT


if __name__ == "__main__":
    _raise_on_import(Count(*sys.argv[1:3]))
    print(*map(_outcome, sys.argv[3:]))
