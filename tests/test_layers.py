"""Who may import whom. pyproject.toml has the layers, as contracts of import-linter."""

import graphlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MOST_MODULES = 18

IMPORTS = """
import grimp, json
graph = grimp.build_graph("pfgen", cache_dir=None)
print(json.dumps({module: list(graph.find_modules_directly_imported_by(module)) for module in graph.modules}))
"""


@pytest.fixture
def tree(tmp_path):
    """The source as a wheel lays it out, since the linter does not follow pyproject.toml's package-dir."""
    sources_only = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "pfgen", tmp_path / "pfgen", ignore=sources_only)
    for folder in ("golden", "hdl", "sim", "synth"):
        shutil.copytree(ROOT / folder, tmp_path / "pfgen" / folder, ignore=sources_only)
    return tmp_path


def run_in(tree, *command):
    return subprocess.run(
        command, cwd=tree, env={**os.environ, "PYTHONPATH": str(tree)}, capture_output=True, text=True
    )


def lint(tree):
    return run_in(tree, Path(sys.executable).with_name("lint-imports"), "--no-cache", ROOT / "pyproject.toml")


def test_the_contracts_hold(tree):
    result = lint(tree)
    assert result.returncode == 0, result.stdout + result.stderr


def test_forbidden_imports_are_found(tree):
    planted = {
        "golden.exact.filter": "amaranth",
        "golden.reference.kalman": "pfgen.compiler.ir",
        "hdl.filter": "pfgen.golden.exact.filter",
        "schemes.base": "pfgen.design",
    }
    for module, imported in planted.items():
        with (tree / "pfgen" / f"{module.replace('.', '/')}.py").open("a") as source:
            source.write(f"def planted():\n    import {imported}\n")
    result = lint(tree)
    assert result.returncode == 1
    report = " ".join(result.stdout.split())
    assert [module for module, imported in planted.items() if f"pfgen.{module} -> {imported}" not in report] == []


def test_no_modules_import_each_other_in_a_circle(tree):
    imports = json.loads(run_in(tree, sys.executable, "-c", IMPORTS).stdout)
    assert "pfgen.design" in imports["pfgen.hdl.filter"]
    imports["pfgen"] = []  # It names the public calls only for editors, and loads each on first use.
    graphlib.TopologicalSorter(imports).prepare()


def test_no_folder_is_crowded(tree):
    counts = {str(marker.parent): len(list(marker.parent.glob("*.py"))) for marker in tree.rglob("__init__.py")}
    assert counts and {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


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
