import errno
import os
from pathlib import Path

import pytest

from pfgen.errors import PfgenError
from pfgen.support.files import MANIFEST, output_folder, whole_file, write_file

STOPS = [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left on device"), PfgenError)]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def fill(folder, files, inputs=()):
    with output_folder(folder, inputs) as staged:
        for name, text in files.items():
            write_file(staged / name, text)


@pytest.mark.parametrize(("stop", "raised"), STOPS)
def test_a_stopped_write_leaves_the_old_file(tmp_path, stop, raised):
    write_file(tmp_path / "a.txt", "old")
    with pytest.raises(raised), whole_file(tmp_path / "a.txt") as temporary:
        temporary.write_text("ne")
        raise stop
    assert contents(tmp_path) == {"a.txt": "old"}


def test_replacing_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "é real.txt", tmp_path / "link.txt"
    real.touch(0o600)
    link.symlink_to(real)
    write_file(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_pipe_is_written_into_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_file(tmp_path / "pipe", "through")
    assert os.read(reader, 99) == b"through"
    os.close(reader)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_never_overwritten_under_any_name(tmp_path, link):
    log = tmp_path / "log.csv"
    log.write_text("y")
    link(tmp_path / "alias.csv", log)
    with pytest.raises(PfgenError, match="would overwrite the input"):
        write_file(tmp_path / "alias.csv", "x", inputs=[None, "linear", {"y": []}, log])
    assert log.read_text() == "y"


def test_a_file_for_a_folder_and_a_folder_for_a_file_are_refused(tmp_path):
    with pytest.raises(PfgenError, match="it is a folder"):
        write_file(tmp_path, "x")
    (tmp_path / "file").touch()
    with pytest.raises(PfgenError, match="it is a file"):
        fill(tmp_path / "file", {"a": "x"})
    with pytest.raises(PfgenError, match="Not a directory"):
        write_file(tmp_path / "file" / "below", "x")


def test_a_folder_gets_new_files_and_keeps_the_others(tmp_path):
    folder = tmp_path / "mes données" / "out"
    fill(folder, {"core.v": "1", "sub/core.h": "1"})
    (folder / "notes.txt").write_text("mine")
    fill(folder, {"core.v": "2"})
    assert contents(folder) == {"core.v": "2", "sub/core.h": "1", "notes.txt": "mine"}
    assert {path.name for path in folder.iterdir()} == {"core.v", "sub", "notes.txt", MANIFEST}


def test_a_file_that_pfgen_did_not_write_is_not_replaced(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(PfgenError, match="pfgen did not write it"):
        fill(tmp_path, {"A.v": "new", "README.md": "new"})
    assert contents(tmp_path) == {"README.md": "mine"}


def test_a_folder_does_not_overwrite_an_input_that_pfgen_wrote(tmp_path):
    fill(tmp_path, {"design.toml": "1"})
    with pytest.raises(PfgenError, match="would overwrite the input"):
        fill(tmp_path, {"design.toml": "2"}, [tmp_path / "design.toml"])


@pytest.mark.parametrize(("stop", "raised"), STOPS)
def test_a_stopped_command_leaves_no_new_folder(tmp_path, stop, raised):
    with pytest.raises(raised), output_folder(tmp_path / "new" / "out") as staged:
        (staged / "a").write_text("half")
        raise stop
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("moves_allowed", range(6))
def test_an_interrupt_between_moves_puts_everything_back(tmp_path, monkeypatch, moves_allowed):
    fill(tmp_path, {"a": "old", "c": "old"})
    replace, moves = Path.replace, iter(range(99))

    def interrupted(path, target):
        if next(moves) == moves_allowed:
            raise KeyboardInterrupt
        return replace(path, target)

    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path) as staged:
        for name in "abc":
            (staged / name).write_text("new")
        monkeypatch.setattr(Path, "replace", interrupted)
    assert contents(tmp_path) == {"a": "old", "c": "old"}
