"""How long work tells whoever is watching. Nobody is, unless the command line has set a `Display`."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Update = Callable[[float | None], None]
"""Takes the share of the work that is done, from 0 to 1, or None if that is unknown."""

Display = Callable[[str], contextlib.AbstractContextManager[Update]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


def task(description: str) -> contextlib.AbstractContextManager[Update]:
    """Show `description` for the length of a `with` block, which may report its progress. Tasks may nest."""
    display = _display.get()
    return display(description) if display else contextlib.nullcontext(lambda share: None)


@contextlib.contextmanager
def shown_by(display: Display) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
