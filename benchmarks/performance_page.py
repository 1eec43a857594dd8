"""The generated parts of docs/performance.md, each between `<!-- NAME -->` and `<!-- /NAME -->`."""

from pathlib import Path

from pfgen.files import write_file

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def _split(name: str) -> tuple[str, str, str]:
    before, rest = PAGE.read_text("utf-8").split(f"<!-- {name} -->\n")
    part, after = rest.split(f"<!-- /{name} -->")
    return before, part, after


def write_part(name: str, *paragraphs: str) -> None:
    before, _, after = _split(name)
    text = "\n\n".join(paragraphs)
    write_file(PAGE, f"{before}<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->{after}")


def read_rows(name: str) -> list[list[str]]:
    """The cells of the part's table, without its header."""
    lines = [line for line in _split(name)[1].splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]
