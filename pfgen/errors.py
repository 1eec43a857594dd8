"""The errors and warnings that users see. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class PfgenError(Exception):
    """Bad input: a model, option, log or path that cannot be used."""

    exit_status = 2


class CheckFailed(PfgenError):
    """The input was fine but a check failed: a mismatch, a design that does not fit, a tool that crashed."""

    exit_status = 1


class PfgenWarning(UserWarning):
    """Something was read or done in a way that the user may not expect."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> PfgenError:
    """The error for a name that is not among `known`, with the nearest match."""
    choices = list(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    guess = f" Did you mean {nearest[0]!r}?" if nearest else ""
    remedy = f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."
    return PfgenError(f"Unknown {kind} {name!r}.{guess} {remedy}")
