import json
from typing import NamedTuple

import pytest

from pfgen.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in an empty folder. Words that hold spaces go after the line."""
    monkeypatch.chdir(tmp_path)

    def call(line, *words):
        status = main([*line.split(), *map(str, words)])
        return Outcome(status, *capsys.readouterr())

    return call
