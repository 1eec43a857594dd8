"""The generated parts of a page of the manual, each between `<!-- NAME -->` and `<!-- /NAME -->`."""

from pathlib import Path

from pfgen.support.files import write_file

README = Path(__file__).parents[2] / "README.md"
PAGE = README.parent / "docs" / "results" / "performance.md"


def _split(name: str, page: Path) -> tuple[str, str, str]:
    before, rest = page.read_text("utf-8").split(f"<!-- {name} -->\n")
    part, after = rest.split(f"<!-- /{name} -->")
    return before, part, after


def write_part(name: str, *paragraphs: str, page: Path = PAGE) -> None:
    before, _, after = _split(name, page)
    text = "\n\n".join(paragraphs)
    write_file(page, f"{before}<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->{after}")


def read_rows(name: str, page: Path = PAGE) -> list[list[str]]:
    """The cells of the part's table, without its header."""
    lines = [line for line in _split(name, page)[1].splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]
