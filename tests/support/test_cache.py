import contextlib
import subprocess
import sys

import pytest

import pfgen as pf
from pfgen.cli.main import main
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


FILL = """
import sys
from pfgen.support.cache import cached

for key in sys.argv[1:]:
    cached("kind", key, lambda folder: (folder / f"{key}.data").write_bytes(bytes(400)))
print(flush=True)
sys.stdin.read()
"""


@contextlib.contextmanager
def command_using(*keys):
    with subprocess.Popen(
        [sys.executable, "-c", FILL, *keys], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        yield


def kept(tmp_path):
    return {path.stem for path in tmp_path.rglob("*.data")}


def test_a_full_cache_drops_the_least_recently_used(tmp_path, monkeypatch):
    monkeypatch.setenv("PFGEN_CACHE_GB", "1e-6")
    for key in "abac":
        with command_using(key):
            pass
    assert kept(tmp_path) == {"a", "c"}
    assert (pf.cache().size_bytes, pf.cache().limit_bytes) == (800, 1000)


def test_clearing_spares_what_a_running_command_uses_and_what_is_not_ours(tmp_path):
    with command_using("old", "reused"):
        (tmp_path / "my caché" / "kind" / "notes").mkdir()
        (tmp_path / "my caché" / "kind" / "notes" / "mine.data").touch()
    with command_using("reused", "new"):
        assert pf.cache(clear=True).size_bytes == 800
        assert kept(tmp_path) == {"reused", "new", "mine"}
    cached("kind", "of this process", lambda folder: (folder / "own.data").write_text("x"))
    assert main(["cache", "--clear"]) == 0
    assert kept(tmp_path) == {"mine"}


@pytest.mark.parametrize("limit", ["5 GB", "-1", "nan", "inf"])
def test_a_bad_limit_is_refused(monkeypatch, limit):
    monkeypatch.setenv("PFGEN_CACHE_GB", limit)
    with pytest.raises(PfgenError, match="number of gigabytes"):
        cached("kind", "key", print)
