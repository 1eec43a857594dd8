import subprocess
import sys

import pytest

from pfgen.errors import PfgenError
from pfgen.support.cache import cached

COMMAND = """
import os, sys, time
from pfgen.support.cache import cached

def build(folder):
    print("built")
    (folder / "first").touch(exist_ok=False)
    if sys.argv[1] == "crash":
        os._exit(9)
    time.sleep(0.3)
    (folder / "last").touch()

print(*sorted(path.name for path in cached("kind", "key", build).glob("*st")))
"""


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PFGEN_CACHE", str(tmp_path / "my caché"))


def start(mode):
    return subprocess.Popen([sys.executable, "-c", COMMAND, mode], stdout=subprocess.PIPE, text=True)


def test_each_key_is_built_once(tmp_path):
    built = []
    entries = [cached("kind", key, built.append) for key in ("a", "../b", "a")]
    assert built == entries[:2] and entries[2] == entries[0] != entries[1]
    assert {entry.parent for entry in entries} == {tmp_path / "my caché" / "kind"}


def test_after_a_crash_commands_at_once_share_one_fresh_build():
    crashed = start("crash")
    crashed.communicate()
    assert crashed.returncode == 9
    commands = [start("work") for _ in range(3)]
    outputs = sorted(command.communicate()[0] for command in commands)
    assert outputs == ["built\nfirst last\n", "first last\n", "first last\n"]


def test_a_failed_build_keeps_its_log_until_the_next_attempt(tmp_path):
    def fail(folder):
        (folder / "build.log").touch()
        raise PfgenError("failed")

    with pytest.raises(PfgenError):
        cached("kind", "key", fail)
    [log] = tmp_path.rglob("build.log")
    assert cached("kind", "key", print) == log.parent and not log.exists()


def test_an_unusable_cache_names_the_variable(tmp_path):
    (tmp_path / "my caché").touch()
    with pytest.raises(PfgenError, match="PFGEN_CACHE"):
        cached("kind", "key", print)
