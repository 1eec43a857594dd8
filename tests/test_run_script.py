"""What ./run answers before it installs anything."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def run(tmp_path):
    """A copy, in a checkout that has one benchmark and one helper."""
    script = shutil.copy(Path(__file__).parents[1] / "run", tmp_path)
    (tmp_path / "benchmarks").mkdir()
    (tmp_path / "benchmarks" / "speed.py").write_text('if __name__ == "__main__": pass')
    (tmp_path / "benchmarks" / "helper.py").write_text("")
    yield lambda *words: subprocess.run([sys.executable, script, *words], capture_output=True, text=True)
    assert not (tmp_path / ".pixi").exists()


def test_it_explains_itself(run):
    result = run()
    assert result.returncode == 0
    assert all(f"\n  {command} " in result.stdout for command in ("demo", "pfgen", "test", "bench", "exec", "lock"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["tset"], "no command 'tset'"),
        (["bench", "helper"], "Choose from: speed."),
        (["exec"], "needs a program"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(run, words, message):
    result = run(*words)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
