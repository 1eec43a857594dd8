"""Tables of figures, as text for a terminal and as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    """The first column is text, and the others are numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[Sequence[str]] = ()

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, *self.footer, strict=True)]
        rule = ["-" * width for width in widths]
        lines = [self.header, rule, *self.rows, *([rule, *self.footer] if self.footer else [])]
        return "\n".join("  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines)

    def markdown(self) -> str:
        rule = ["---", *["---:"] * (len(self.header) - 1)]
        footer = [[f"**{row[0]}**", *row[1:]] for row in self.footer]
        return "\n".join(f"| {' | '.join(line)} |" for line in (self.header, rule, *self.rows, *footer))
