"""What commands print: results on standard output; warnings, errors and progress on standard error."""

import argparse
import contextlib
import json
import math
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from pfgen.errors import PfgenWarning
from pfgen.support import progress

_REFRESH_SECONDS = 0.1


class Result(Protocol):
    """What a public call returns. `str` gives it for people, and `as_dict` for scripts."""

    def as_dict(self) -> Mapping[str, Any]: ...


def show(arguments: argparse.Namespace, result: Result) -> None:
    print(json.dumps(_plain(result.as_dict()), indent=2) if arguments.json else result)


def complain(kind: str, message: str) -> None:
    print(f"pfgen: {kind}: {message}" if message else f"pfgen: {kind}", file=sys.stderr)


def _plain(value: Any) -> Any:
    """What strict JSON can hold: NaN and infinity become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Show each warning once, as a line, and progress bars if standard error is a terminal."""
    seen: set[str] = set()

    def show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            complain("warning", str(message))

    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        warnings.simplefilter("always", PfgenWarning)
        warnings.showwarning = show_warning
        if sys.stderr.isatty():
            stack.enter_context(progress.shown_by(_Bars().task))
        yield


class _Bars:
    """A bar for each task under way. They vanish as they end, and leave the terminal to the results."""

    def __init__(self) -> None:
        self._bars: Any = None

    @contextlib.contextmanager
    def task(self, description: str) -> Iterator[progress.Update]:
        outermost = self._bars is None
        if outermost:
            self._bars = _start_bars()
        bars = self._bars
        bar = bars.add_task(description, total=None)
        due = 0.0

        def update(share: float | None) -> None:
            nonlocal due
            if share is not None and time.monotonic() >= due:
                due = time.monotonic() + _REFRESH_SECONDS
                bars.update(bar, total=1, completed=share)

        try:
            yield update
        finally:
            bars.remove_task(bar)
            if outermost:
                bars.stop()
                self._bars = None


def _start_bars() -> Any:
    from rich import progress as rich
    from rich.console import Console

    columns = [rich.TextColumn("{task.description}", markup=False), rich.BarColumn(), rich.TaskProgressColumn()]
    bars = rich.Progress(
        *columns,
        rich.TimeElapsedColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    bars.start()
    return bars
