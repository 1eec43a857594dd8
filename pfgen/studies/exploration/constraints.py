"""What a design must meet in an exploration: a deadline for a step, and an area budget."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from pfgen.errors import PfgenError, unknown_name
from pfgen.synth.devices.resources import NAMES, Resources
from pfgen.synth.devices.targets import Target

USUAL_MHZ = 100.0
ESTIMATE_MARGIN = 1.3
"""An estimate rules a design out only if it is this many times a limit, and more than one above it."""

_MICROSECONDS = {"ns": 1e-3, "": 1.0, "us": 1.0, "µs": 1.0, "μs": 1.0, "ms": 1e3, "s": 1e6}


@dataclass(frozen=True)
class Constraints:
    target: Target
    deadline_us: float
    """Infinite if there is none."""
    limits: Mapping[str, float]
    """The most of each resource: the budget, or else the whole device."""
    clock_mhz: float
    """Assumed for a design that is not routed."""
    route: bool

    @classmethod
    def parse(
        cls,
        target: Target,
        deadline: float | str | None,
        budget: str | Mapping[str, float | str] | None,
        clock_mhz: float | None,
        route: bool,
    ) -> "Constraints":
        options = target.nextpnr_options
        usual = float(options[options.index("--freq") + 1]) if "--freq" in options else USUAL_MHZ
        clock = usual if clock_mhz is None else _number(clock_mhz)
        if not 0 < clock < math.inf:
            raise PfgenError(f"--clock must be a number of MHz above 0, not {clock_mhz!r}.")
        return cls(target, _deadline(deadline), _limits(target.capacity.as_dict(), budget), clock, route)

    def overflows(self, resources: Resources) -> list[str]:
        return [name for name, used in resources.as_dict().items() if used > self.limits[name]]

    def may_hold(self, estimate: Resources) -> bool:
        limits = self.limits
        return all(
            used <= max(limits[name] * ESTIMATE_MARGIN, limits[name] + 1) for name, used in estimate.as_dict().items()
        )

    def excess(self, resources: Resources) -> str:
        """In words, such as `5,210 LUTs against 4,000`."""
        return " and ".join(
            f"{getattr(resources, name):,.10g} {NAMES[name]} against {self.limits[name]:,.10g}"
            for name in self.overflows(resources)
        )


def _deadline(deadline: float | str | None) -> float:
    if deadline is None:
        return math.inf
    parts = re.fullmatch(r"(.*?)\s*([nuµμm]?s|)", str(deadline).strip(), re.DOTALL)
    microseconds = _number(parts[1]) * _MICROSECONDS[parts[2]] if parts else math.nan
    if not microseconds > 0:
        raise PfgenError(f"--deadline must be a time above 0, such as 5us, 800ns or 0.2ms, not {deadline!r}.")
    return microseconds


def _limits(capacity: Mapping[str, float], budget: str | Mapping[str, float | str] | None) -> dict[str, float]:
    limits = dict(capacity)
    if budget is None:
        return limits
    items = budget.items() if isinstance(budget, Mapping) else (i.rpartition("=")[::2] for i in str(budget).split(","))
    for name, amount in items:
        name, text = name.strip(), str(amount).strip()
        is_share, value = text.endswith("%"), _number(text.removesuffix("%"))
        if not 0 <= value < math.inf or not (name or is_share):
            raise PfgenError(
                f"--budget takes a share such as 25%, or limits such as luts=8000,dsps=20, not {budget!r}."
            )
        if name and name not in capacity:
            raise unknown_name("resource", name, capacity)
        for resource in [name] if name else capacity:
            limits[resource] = min(capacity[resource], capacity[resource] * value / 100 if is_share else value)
    return limits


def _number(text: float | str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
