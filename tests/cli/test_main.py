import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import pfgen
from pfgen.cli.main import COMMANDS

PFGEN = [sys.executable, "-m", "pfgen"]
TINY = "linear --particles 16 --lanes 1 --set a=0.5"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help(cli, capsys, command):
    with pytest.raises(SystemExit) as stop:
        cli(f"{command} --help")
    assert stop.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: pfgen {command}")


def test_version_and_no_command(cli):
    assert cli("--version") == (0, f"pfgen {pfgen.__version__}\n", "")
    assert cli("").status == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rnu linear log.csv", "Did you mean 'run'"),
        ("run linaer log.csv", "Did you mean 'linear'"),
        ("run missing.py log.csv", "Cannot read the model missing.py"),
        ("run broken.py log.csv", "broken.py"),
        ("run linear log.csv --particle 64", "Did you mean '--particles'"),
        ("sample linear extra.csv", "Did not expect extra.csv"),
        ("run linear log.csv --particles many", "'many'"),
        ("run linear log.csv --particles 1001", "particles"),
        ("run linear log.csv --lanes 3", "lanes"),
        ("run linear log.csv --scheme sistematic", "Did you mean 'systematic'"),
        ("run linear log.csv --set q", "NAME=VALUE"),
        ("run linear log.csv --set qq=1", "'qq'"),
        ("run linear log.csv --set q=five", "five"),
        ("run linear log.csv --outputs mean,sdd", "Did you mean 'sd'"),
        ("run linear log.csv --engine rlt", "engine"),
        ("run linear log.csv --engine rtl --simulator icarsu", "Did you mean 'icarus'"),
        ("run linear log.csv --design missing.toml", "missing.toml"),
        ("run linear log.csv --plot plot.bmp", ".png"),
        ("run linear log.csv --plot log.csv/plot.png", "log.csv/plot.png"),
        ("run linear log.csv --column y=volts", "volts"),
        ("run linear missing.csv", "missing.csv"),
        ("run linear other.csv", "'y'"),
        ("run linear text.csv", "line 2"),
        ("run linear text.csv --engine rtl", "line 2"),
        ("sample linear --steps 0", "steps"),
    ],
)
def test_bad_input_gets_one_message_and_touches_nothing(cli, tmp_path, line, message):
    files = {
        "log.csv": "y\n1\n",
        "other.csv": "u,v\n1,2\n",
        "text.csv": "y\nabc\n",
        "broken.py": "def (",
        "out.csv": "old",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    status, out, err = cli(f"{line} -o out.csv")
    assert (status, out) == (2, "")
    assert err.startswith("pfgen: error: ") and err.count("pfgen: ") == 1 and "Traceback" not in err
    assert message in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_a_closed_pipe_ends_quietly():
    command = [*PFGEN, "sample", *TINY.split(), "--steps", "1000000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_full_disk_on_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        result = subprocess.run([*PFGEN, "--version"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (2, "pfgen: error: No space left on device.\n")


@pytest.mark.parametrize(
    ("number", "engine"), [(signal.SIGINT, "rtl"), (signal.SIGTERM, "golden"), (signal.SIGHUP, "float")]
)
def test_an_interrupt_keeps_the_rows_so_far_and_the_old_output(tmp_path, number, engine):
    (tmp_path / "log.csv").write_text("y\n" + "1\n" * 1_000_000)
    (tmp_path / "out.csv").write_text("old")
    command = [*PFGEN, "run", *TINY.split(), "log.csv", "-o", "out.csv", "--engine", engine, "--simulator", "icarus"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        # Background jobs ignore Ctrl-C, and those under nohup SIGHUP, and children inherit that.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(path.stat().st_size for path in tmp_path.glob(".pfgen-*")):
            time.sleep(0.05)
        process.send_signal(number)
        err = process.stderr.read()
    assert process.returncode == 128 + number
    assert "out.partial.csv" in err and "Traceback" not in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "out.csv", "out.partial.csv"]
    assert (tmp_path / "out.csv").read_text() == "old"
    assert (tmp_path / "out.partial.csv").read_text().splitlines()[1].startswith("1,")


def test_a_terminal_gets_a_progress_bar_and_a_pipe_only_results():
    ours, terminal = pty.openpty()
    command = [*PFGEN, "sample", *TINY.split(), "--steps", "3"]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    shown = os.read(ours, 65536)
    os.close(ours)
    os.close(terminal)
    assert b"Drawing a log" in shown
    assert len(result.stdout.splitlines()) == 4 and b"\x1b" not in result.stdout


def test_list_gives_models_schemes_and_targets_with_their_parameters(cli):
    listed = cli("list --json").json
    assert listed["models"]["growth"]["parameters"]["q"] == 10
    assert listed["models"]["rssi"]["observations"] == ["rssi"]
    assert listed["schemes"]["systematic"]["bias"] == "unbiased"
    assert listed["targets"]["ecp5-85f"]["routes"] is True
    text = cli("list").out
    assert "q=10 r=1" in text
    assert all(f"  {name} " in text for section in listed.values() for name in section)


def test_the_manual_names_every_command():
    docs = {path.name: path.read_text("utf-8") for path in (Path(__file__).parents[2] / "docs").rglob("*.md")}
    assert [name for name in COMMANDS if f"[`{name}`](" not in docs["commands.md"]] == []
    assert all(getattr(pfgen, name) is not None for name in pfgen.__all__)
