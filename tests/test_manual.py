"""The manual is true: its commands run, its links lead somewhere, and its reference is the docstrings'."""

import argparse
import importlib
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import pfgen as pf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MOST_WORDS = 30_000


def text_of(page):
    return page.read_text("utf-8")


def links_in(page):
    prose = re.sub(r"(?s)```.*?```", "", text_of(page))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        yield (page.parent / target).resolve() if target else page, anchor


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.+)", text_of(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def parse(words):
    """Exits if the command does not take these arguments."""
    parser = argparse.ArgumentParser()
    importlib.import_module(f"pfgen.cli.{words[0]}").configure(parser)
    parser.parse_intermixed_args(words[1:])


@pytest.mark.parametrize(
    "only_parsed",
    [("board", "synth", "verify"), pytest.param(("board",), marks=pytest.mark.slow)],
    ids=["quick", "all"],
)
@pytest.mark.parametrize("page", ["README.md", "docs/guide/tutorial.md"])
def test_its_commands_run(page, only_parsed, tmp_path):
    """`./run demo` and `./run test` have tests of their own."""
    text = text_of(ROOT / page)
    for name, source in re.findall(r"(?s)Save this as `(\S+)`:\s+```python\n(.*?)```", text):
        (tmp_path / name).write_text(source)
    commands = [shlex.split(line) for line in re.findall(r"(?m)^\./run pfgen (.+)", text)]
    assert len(commands) >= 5
    for words in commands:
        parse(words)
        if words[0] not in only_parsed and "--route" not in words:
            done = subprocess.run([sys.executable, "-m", "pfgen", *words], cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0 and "warning" not in done.stderr, (words, done.stdout, done.stderr)


def test_every_link_leads_somewhere():
    broken = [
        (page.name, os.path.relpath(target, ROOT), anchor)
        for page in PAGES
        for target, anchor in links_in(page)
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert broken == []


def test_every_file_that_it_names_exists():
    folders = "pfgen|golden|hdl|sim|synth|tests|benchmarks|examples|docs"
    named = {path for page in PAGES for path in re.findall(rf"(?<![\w/.])(?:{folders})/[a-z_/]+\.\w+", text_of(page))}
    assert named and [path for path in named if not (ROOT / path).exists()] == []


def test_the_index_has_every_page():
    index = ROOT / "docs" / "README.md"
    assert set(PAGES) - {target for target, _ in links_in(index)} == {ROOT / "README.md", index}


def test_it_is_short():
    assert sum(len(text_of(page).split()) for page in PAGES) <= MOST_WORDS


@pytest.mark.parametrize("name", pf.__all__)
def test_a_public_name_has_a_docstring_of_its_own(name):
    docstring = getattr(pf, name).__doc__
    # A dataclass without one is given its signature.
    assert docstring and not docstring.startswith(f"{name}(")


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert text_of(generator["PAGE"]) == generator["page"](), "Run docs/make_reference.py"
