"""Keeps the clock counts that are stated without Amaranth true to the registers that are built.

A block either builds its registers from the stated figure, with `delayed` or `padded`, or counts those that it built
and calls `require_latency`. A parent adds up its children's `latency`. So a figure that changes alone gives a right
core or a `LatencyError`, and never a wrong core.
"""


class LatencyError(AssertionError):
    """A stated clock count does not fit the hardware. This is a fault in pfgen, never in a user's design."""


def require_latency(what: str, *, stated: int, built: int) -> None:
    """Stop the elaboration unless the registers `built` for `what` take the `stated` clocks."""
    if stated != built:
        raise LatencyError(f"{what} is stated to take {stated} clocks, but its registers take {built}.")


def require_in_time(what: str, *, ready: int, needed: int) -> None:
    """Stop the elaboration if `what` is `ready` only after the clock in which it is `needed`."""
    if ready > needed:
        raise LatencyError(f"{what} is needed in clock {needed}, but is not ready until clock {ready}.")
