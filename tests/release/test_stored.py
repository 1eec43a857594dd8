"""A model, a design file and a log that were kept from the release, and the estimates' columns."""

import csv
import tomllib
from pathlib import Path

import pytest

import pfgen as pf


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_design_file_is_read_and_written(stored, tmp_path):
    released = tomllib.loads((stored / "design.toml").read_text())
    design = pf.load_design(stored / "rover.py", stored / "design.toml")
    options = {key: value for key, value in released.items() if key not in ("format", "model")}
    assert {key: design.options()[key] for key in options} == options
    assert pf.load_design(f"{stored / 'rover.py'}:Rover", stored / "design.toml", seed=9).seed == 9

    pf.save_design(design, tmp_path / "saved.toml")
    saved = tomllib.loads((tmp_path / "saved.toml").read_text())
    assert {key: saved.get(key) for key in released} == released


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_a_log_gives_the_same_columns(command, stored, engine):
    files = [stored / "rover.py", stored / "log.csv", "--design", stored / "design.toml"]
    command("run", *files, "--particles", 1024, "--column", "fix=gps", "--engine", engine, "-o", "estimates.csv")
    released, found = rows(stored / "estimates.csv"), rows("estimates.csv")
    assert list(found[0])[: len(released[0])] == list(released[0])
    for before, now in zip(released, found, strict=True):
        assert [now[name] for name in ("step", "time", "flags")] == [before[name] for name in ("step", "time", "flags")]
        assert float(now["x"]) == pytest.approx(float(before["x"]), abs=float(before["x_sd"]))


def test_columns_from_python_and_of_a_drawn_log(command, pinned, stored):
    design = pf.load_design(stored / "rover.py", stored / "design.toml")
    estimates = pf.run(design, stored / "log.csv", columns={"fix": "gps"}).estimates
    header = command("sample", stored / "rover.py", "--steps", 1).splitlines()[0]
    facts = {f"estimates {name}": "present" for name in estimates}
    pinned("columns", facts | {f"log {name}": f"column {place}" for place, name in enumerate(header.split(","))})
