"""The longest waits that whoever drives a core must allow for."""

from pfgen.design import Design
from pfgen.schemes.parts.step_timing import InterleavedTiming


def longest_period(design: Design) -> int:
    """Of several filters, one that comes twice running takes longer than `cycles_per_step`."""
    timing = design.timing
    return timing.repeat_period if isinstance(timing, InterleavedTiming) else timing.period


def start_clocks(design: Design) -> int:
    """About the most that a reset, or the restart of one of several filters, adds to a step."""
    timing = design.timing
    if isinstance(timing, InterleavedTiming):
        return design.filters + timing.repeat_period + timing.restart_clocks
    return design.datapath.start_clocks
