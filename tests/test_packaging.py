"""pfgen as users install it, away from the checkout. Its dependencies are borrowed from this environment."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
FOLDERS = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
SMALL = ["linear", "--particles", "16", "--lanes", "1", "--outputs", "mean", "--json"]


def uv(*arguments):
    if not shutil.which("uv"):
        pytest.skip("uv is not installed")
    options = ["--quiet", "--offline", "--no-cache", "--no-build-isolation", "--python", sys.executable]
    subprocess.run(["uv", *arguments, *options], check=True)


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_wheel_and_a_git_url_each_install_a_pfgen_that_works_elsewhere(tmp_path):
    source = tmp_path / "source"
    for folder in FOLDERS.values():
        shutil.copytree(CHECKOUT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, source)
    expected = {
        f"{package.replace('.', '/')}/{name}"
        for package, folder in FOLDERS.items()
        for name in files_in(source / folder)
        if not name.startswith("benches/")
    }
    settings = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        subprocess.run(["git", *settings, *command], cwd=source, check=True, capture_output=True)

    uv("build", "--wheel", source, "--out-dir", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if name.startswith("pfgen/")} == expected

    uv("pip", "install", "--no-deps", "--target", tmp_path / "from_wheel", wheel)
    uv("pip", "install", "--no-deps", "--target", tmp_path / "from_git", f"git+{source.as_uri()}")
    shutil.rmtree(source)
    # The same bytes behave alike, so one of the two is run.
    assert files_in(tmp_path / "from_git" / "pfgen") == files_in(tmp_path / "from_wheel" / "pfgen")
    use(tmp_path / "from_git", tmp_path / "my work")


def use(installed, folder):
    """-S keeps the checkout's editable install out of sight."""
    folder.mkdir()
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(installed), *site.getsitepackages()])}

    def pfgen(command, *arguments):
        words = [sys.executable, "-S", installed / "bin" / "pfgen", command, *SMALL, *arguments]
        return json.loads(subprocess.check_output(words, cwd=folder, env=environment))

    pfgen("sample", "--steps", "50", "-o", "log.csv")
    assert pfgen("run", "log.csv")["rmse"]["x"] < 2
    pfgen("generate", "-o", "core", "--name", "tracker")
    assert "module tracker" in (folder / "core" / "tracker.v").read_text()
    assert pfgen("synth")["luts"] > 100


@pytest.mark.parametrize("lock", ["pixi.lock", "requirements.lock"])
def test_locks_name_no_server(lock):
    assert not re.findall(r"\S+://\S+", (CHECKOUT / lock).read_text())
