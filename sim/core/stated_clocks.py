"""Holds the clocks that a simulation measured to those that the design states."""

from collections.abc import Mapping, Sequence
from typing import Any

from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.sim.core.scoreboard import Verification


def check_clocks(design: Design, result: Verification, timed_rows: Sequence[Mapping[str, Any]]) -> None:
    """The design states its longest step, so less is a fault only if `timed_rows`, run at full speed, are that long."""
    longest_was_timed = not design.scheme.adaptive and all(_is_longest(design, row) for row in timed_rows)
    for what, measured, stated in (
        ("period", result.cycles_per_step, design.cycles_per_step),
        ("latency", result.latency_cycles, design.latency_cycles),
    ):
        if measured is not None and (measured > stated or (measured < stated and longest_was_timed)):
            raise CheckFailed(
                f"The core's {what} is {measured:,} clocks in simulation, but the design states {stated:,}. "
                "This is a fault in pfgen: report it."
            )


def _is_longest(design: Design, values: Mapping[str, Any]) -> bool:
    cleaned, present = design.readings.clean(values)
    frame, (fewest, most) = design.system.frame, design.scheme.weighted_per_lane(design.sizes)
    if frame and frame.name not in present:
        return False
    controls = design.scheme.controls(design.sizes)
    return fewest == most or (bool(present) and all(cleaned[control.name] == control.high for control in controls))
