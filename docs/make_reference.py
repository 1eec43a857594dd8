"""Writes reference/names.md from the docstrings of the public names: `./run exec python docs/make_reference.py`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import pfgen

PAGE = Path(__file__).parent / "reference" / "names.md"
INTRODUCTION = """\
# Public names

Each is an attribute of `pfgen`. docs/make_reference.py writes this page from the docstrings, and `help` shows them
whole, with examples, methods and each call's arguments."""

SECTIONS = {
    "Declaring a model": ("pfgen.language.model", "pfgen.language.declarations", "pfgen.language.tables"),
    "Functions": ("pfgen.language.functions",),
    "Distributions": ("pfgen.language",),
    "Calls": ("pfgen.api",),
    "Designs, flags and errors": ("pfgen",),
}
"""A name goes in the first section that lists its module, or a package above it."""


def call_form(name: str, member: object) -> str:
    """How it is called, without the types."""
    if inspect.isclass(member) and (issubclass(member, Exception | int) or member is pfgen.Model):
        return name
    signature = inspect.signature(member)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def prose(member: object) -> str:
    """The docstring as one paragraph, without its examples."""
    paragraphs = re.split(r"\n\s*\n", inspect.cleandoc(member.__doc__))
    if section_of(member) == "Calls":
        del paragraphs[1:]  # Their arguments are the commands' options, which have pages of their own.
    sentences = (" ".join(text.split()) for text in paragraphs if not text.startswith(" "))
    return " ".join(re.sub(":$", ".", text) for text in sentences)


def section_of(member: object) -> str:
    return next(title for title, modules in SECTIONS.items() if member.__module__.startswith(modules))


def paragraphs() -> Iterator[str]:
    members = {name: getattr(pfgen, name) for name in pfgen.__all__}
    yield INTRODUCTION
    for title in SECTIONS:
        yield f"## {title}"
        for name, member in members.items():
            if section_of(member) == title:
                entry = f"**`{call_form(name, member)}`** {prose(member)}"
                yield textwrap.fill(entry, 120, break_long_words=False, break_on_hyphens=False)


def page() -> str:
    return "\n\n".join(paragraphs()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
