"""Turns whatever goes wrong in a user's model into one message that names their line."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pfgen.errors import PfgenError

_NUMPY_HINT = " Use pfgen's functions, such as pf.sin and pf.sqrt, in place of NumPy's."


@contextmanager
def blaming(file: str, line: int = 1) -> Iterator[None]:
    """Errors name the innermost line of `file` that was running, or else the given line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [number for frame, number in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
        if isinstance(error, PfgenError):
            message = str(error)
        elif isinstance(error, SyntaxError):
            lines, message = [error.lineno or line], f"This is not valid Python: {error.msg}."
        else:
            message = f"The model raised {type(error).__name__}: {error}."
            message += _NUMPY_HINT if "ufunc" in message else " Correct that line."
        raise PfgenError(f"{Path(file).name}:{lines[-1] if lines else line}: {message}") from error
