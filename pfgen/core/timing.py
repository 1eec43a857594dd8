"""Clock counts of the core. The hardware is built from these figures, and simulation checks them."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pfgen.design import Design

MEMORY_READ_CLOCKS = 2
"""A block RAM's read, and a register straight after it."""

MULTIPLIER_CLOCKS = 2
"""A DSP block's operand registers, and its product register."""

OUTPUT_DEPTH = 2
"""Estimates that the core can hold; also the clocks that one takes through those registers."""

LEAST_REST = 3
"""Clocks from a step's last weighted particle to the next `start`: to note it, to accept an input, and to start."""

_DEEPEST_FAST_LEVEL = 32
"""Words of the largest search level that LUT-RAM holds. Larger ones go to block RAM."""


def search_level_clocks(slots: int) -> tuple[int, ...]:
    """The clocks of each level of a search among `slots` keys, from the root."""
    levels = (slots - 1).bit_length()
    return tuple(1 if 2 << level <= _DEEPEST_FAST_LEVEL else MEMORY_READ_CLOCKS for level in range(levels))


def exchange_clocks(lanes: int) -> int:
    return lanes.bit_length() // 2


def latency_cycles(design: Design) -> int:
    """Clocks from an input accepted by an idle core to its estimate being valid; the most, if steps differ."""
    return 1 + design.scheme.clocks(design).last_weighted + design.statistics.latency + OUTPUT_DEPTH


def rest_clocks(design: Design) -> int:
    """The least clocks from a step's last weighted particle to the next `start`, whatever the scheme could do.

    The wait lets the estimator finish. It also spaces the steps evenly where a short one would outrun the credits for
    the output queue, so that the period is one number.
    """
    longest = design.scheme.clocks(design).last_weighted
    fewest, most = design.scheme.weighted_per_lane(design)
    shortest = longest if fewest == most else min(longest, fewest + design.datapath.latency)
    credit_loop = latency_cycles(design) + 1
    return max(LEAST_REST, design.statistics.min_period - shortest, -(-credit_loop // OUTPUT_DEPTH) - longest)


def cycles_per_step(design: Design) -> int:
    """Clocks from one accepted input to the next when neither stream stalls; the most, if steps differ."""
    return max(_filter_period(design), _transfers(design))


def period_formula(design: Design) -> str:
    """`cycles_per_step` in the scheme's terms, such as `N/P + 52`."""
    formula = design.scheme.formula(design)
    wait = _filter_period(design) - design.scheme.clocks(design).loop
    if wait:
        formula = f"{formula} + {wait}"
    return f"max({formula}, pixels + 1)" if design.system.frame else formula


def _filter_period(design: Design) -> int:
    clocks = design.scheme.clocks(design)
    return max(clocks.loop, clocks.last_weighted + rest_clocks(design))


def _transfers(design: Design) -> int:
    """A frame comes in a pixel a clock, while the step before it runs."""
    frame = design.system.frame
    return frame.pixels + 1 if frame else 1
