"""What the readers of binary formats share: their extras, and the errors for damaged files."""

import importlib
import math
from collections.abc import Iterator
from contextlib import contextmanager

from pfgen.errors import PfgenError
from pfgen.support.escaping import one_line

COPY_AGAIN = "Copy or save it again."


def require(module: str, extra: str, action: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError:
        raise PfgenError(f"{action} needs the {extra} extra: pip install 'pfgen[{extra}]'.") from None


def damaged(name: str, kind: str, cause: str, remedy: str = COPY_AGAIN) -> PfgenError:
    return PfgenError(f"{name} is a damaged or cut {kind}: {one_line(cause)[:200].rstrip('. ')}. {remedy}")


@contextmanager
def explain_damage(name: str, kind: str, remedy: str = COPY_AGAIN) -> Iterator[None]:
    """Wraps calls to a library, which may raise anything at all for a damaged file."""
    try:
        yield
    except PfgenError:
        raise
    except Exception as error:
        raise damaged(name, kind, str(error) or type(error).__name__, remedy) from error


def yaw(w: float, x: float, y: float, z: float) -> float:
    """A quaternion's turn about z, in radians. It need not be normalised; one that is all zero has none."""
    if not (w or x or y or z):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
