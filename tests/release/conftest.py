"""Holds the product to release 0.1.0. These tests use only `import pfgen`, the command and the files that it writes.

A record is a flat table of facts. A new fact passes, and a recorded one that changes or goes fails. Estimates' bits,
clock counts, areas, the design hash and the wording of messages may change, so they are in no record.
"""

import json
import os
import runpy
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def pinned():
    """Compare facts with those in records/NAME.json, where null asks only that the key exists."""

    def compare(name, facts):
        path = HERE / "records" / f"{name}.json"
        if os.environ.get("PFGEN_RECORD") and not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_text(json.dumps(facts, indent=1) + "\n")
        released = json.loads(path.read_text())
        assert released
        broken = [
            f"{key}: released as {value!r}, now {repr(facts[key]) if key in facts else 'gone'}"
            for key, value in released.items()
            if key not in facts or value not in (None, facts[key])
        ]
        assert not broken, "\n".join([f"Users rely on {name}:", *broken])

    return compare


@pytest.fixture
def stored():
    """The folder of files that a user of the release has kept."""
    return HERE / "stored"


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `pfgen WORDS` in an empty folder, check its exit status, and return its standard output."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["pfgen", *map(str, words)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            runpy.run_module("pfgen", run_name="__main__")
        printed = capsys.readouterr()
        assert (ended.value.code or 0) == status, printed.err
        return printed.out

    return run


@pytest.fixture
def stand_in_tools(monkeypatch, tmp_path):
    """Put stand_in.py in place of Yosys, nextpnr and icepack, by the variables that choose those tools."""
    for variable in ("YOSYS", "NEXTPNR_ICE40", "ICEPACK"):
        program = tmp_path / variable.lower()
        program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{HERE / "stand_in.py"}" {variable} "$@"\n')
        program.chmod(0o755)
        monkeypatch.setenv(variable, str(program))
    # Their made-up figures must not reach other tests.
    monkeypatch.setenv("PFGEN_CACHE", str(tmp_path / "cache"))
    # Amaranth reads YOSYS too.
    monkeypatch.setenv("AMARANTH_USE_YOSYS", "builtin")
