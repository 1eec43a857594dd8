"""Who may import whom. If golden and hdl shared code, their agreement would prove nothing."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

MAY_IMPORT = {
    "core": {"core"},
    "golden": {"core", "golden"},
    "hdl": {"core", "hdl", "amaranth"},
    "sim": {"core", "golden", "hdl", "sim", "amaranth"},
    "synth": {"core", "hdl", "synth", "amaranth"},
    "top": {"core", "golden", "hdl", "sim", "synth", "top", "amaranth"},
}
FOLDERS = ("golden", "hdl", "sim", "synth")
TOP_LAYER = ("api", "cli", "engines", "reporting", "studies", "__init__", "__main__")


def layer_of(module):
    first, _, rest = module.partition(".")
    second = rest.partition(".")[0]
    if first == "amaranth":
        return "amaranth"
    if first in FOLDERS:
        return f"a second copy of {first}"
    if first != "pfgen":
        return None
    return second if second in FOLDERS else "top" if second in TOP_LAYER else "core"


def imported_by(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def forbidden(module, source):
    return [name for name in imported_by(source) if layer_of(name) not in {None, *MAY_IMPORT[layer_of(module)]}]


@pytest.mark.parametrize("folder", ["pfgen", *FOLDERS])
def test_each_layer_imports_only_what_it_may(folder):
    found = {}
    for path in (ROOT / folder).rglob("*.py"):
        module = ".".join(
            ("pfgen", *path.relative_to(ROOT / "pfgen" if folder == "pfgen" else ROOT).with_suffix("").parts)
        )
        found[module] = forbidden(module, path.read_text("utf-8"))
    assert found
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("pfgen.golden.exact.filter", "def f():\n    from amaranth.hdl import Module"),
        ("pfgen.hdl.filter", "from pfgen import golden"),
        ("pfgen.design", "import pfgen.hdl.filter"),
        ("pfgen.sim.block.harness", "import golden"),
    ],
)
def test_a_forbidden_import_is_found(module, source):
    assert forbidden(module, source)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import pfgen.cli.main as m; [__import__('pfgen.cli.' + c) for c in m.COMMANDS]", "numpy"),
        ("import pfgen; pfgen.run(pfgen.Design('growth', particles=64), {'y': [1.0]})", "amaranth"),
        (
            "import pfgen, pfgen.hdl.verilog.export as e; e.verilog(pfgen.Design('linear', particles=32), 'a')",
            "pfgen.golden",
        ),
    ],
)
def test_nothing_is_loaded_by_name_either(code, absent):
    subprocess.run([sys.executable, "-c", f"{code}\nimport sys; assert {absent!r} not in sys.modules"], check=True)
