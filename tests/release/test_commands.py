"""Every command's flags and exit statuses. test_results.py has the checks that fail, with status 1."""

import os
import re
import signal
import subprocess
import sys

import pytest

COMMANDS = ["list", "demo", "sample", "run", "check", "generate", "verify", "synth", "board", "compare", "explore"]
PFGEN = [sys.executable, "-m", "pfgen"]


def test_flags(command, pinned):
    facts = {}
    for name in COMMANDS:
        for line in re.findall(r"^  (-\S.*?)(?:  |$)", command(name, "--help"), re.MULTILINE):
            spellings = [spelling.split() for spelling in line.split(", ")]
            long, *value = spellings[-1]
            for flag, *_ in spellings:
                facts[f"{name} {flag}"] = long if flag != long else "takes a value" if value else "switch"
    pinned("flags", facts)


def test_version(command):
    assert re.match(r"pfgen \d+\.\d+", command("--version"))


@pytest.mark.parametrize(
    "words",
    [
        "",
        "no_such_command",
        "sample no_such_model",
        "sample growth --no-such-flag",
        "sample growth --particles 3",
        "sample growth --set no_such_parameter=1",
        "sample growth --design missing.toml",
        "run growth missing.csv",
        "run growth",
    ],
)
def test_bad_input_gives_2(command, words):
    command(*words.split(), status=2)


def test_a_missing_tool_gives_2(command, monkeypatch, tmp_path):
    monkeypatch.setenv("YOSYS", str(tmp_path / "missing"))
    command("synth", "linear", status=2)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGPIPE, 141)])
def test_being_stopped(stop, status):
    def as_on_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = [*PFGEN, "sample", "linear", "--steps", "1000000"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, preexec_fn=as_on_a_terminal) as process:
        process.stdout.readline()
        if stop == signal.SIGPIPE:
            process.stdout.close()
        else:
            os.kill(process.pid, stop)
            process.stdout.read()
    assert process.returncode == status
