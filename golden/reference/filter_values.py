"""The values of the whole filter, in floating point."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from pfgen.golden.reference.sources import Sources
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.traced_model import System


class FloatValues:
    def __init__(self, system: System) -> None:
        self._values = system.values
        self._update = Evaluator(system.update[value.name] for value in system.values)
        self._recent = {value.name: deque([value.start] * value.delay, value.delay) for value in system.values}

    @property
    def latest(self) -> dict[str, float]:
        return {name: recent[-1] for name, recent in self._recent.items()}

    @property
    def delayed(self) -> Sources:
        """As the particles read them in the next step."""
        return {("value", name): recent[0] for name, recent in self._recent.items()}

    def update(self, sources: Sources, means: Mapping[str, float], log_likelihood: float) -> bool:
        """End a step, and say whether any value saturated."""
        sources = sources | {("value", name): value for name, value in self.latest.items()}
        sources |= {("mean", name): mean for name, mean in means.items()}
        sources["log_likelihood", ""] = log_likelihood
        saturated = False
        for value, result in zip(self._values, self._update(sources), strict=True):
            saturated |= not value.low <= result <= value.high
            self._recent[value.name].append(float(np.clip(np.nan_to_num(result), value.low, value.high)))
        return saturated
