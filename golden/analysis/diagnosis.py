"""Finds the states that saturate and the expressions that lose resolution, and says what to change."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfgen.design import Design
from pfgen.golden.analysis.side_by_side import Result, SideBySide
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.sources import Sources
from pfgen.graph.evaluate import wrap_angle
from pfgen.graph.node import Node, walk
from pfgen.graph.port_formats import MOST_BITS
from pfgen.graph.traced_model import Variable

_SATURATED_SHARE = 0.02
"""Less of the weight than this at the end of a range changes no estimate."""
_STATE_TOLERANCE = 0.1
"""A step's rounding error, as a share of the posterior's sd."""
_WEIGHT_TOLERANCE = 0.15
"""The sd of the error in the log-weights that matter, in nats."""

_NAMES = {
    "linear": "sum",
    "reciprocal": "division",
    "log": "logarithm",
    "sqrt": "square root",
    "standardised": "residual",
    "positive": "comparison",
    "interpolate": "table",
    "entry": "table",
    "total": "sum",
}


@dataclass(frozen=True)
class Finding:
    kind: str
    """`saturation` or `resolution`."""
    subject: str
    """A state's name, or `log_likelihood`."""
    message: str


@dataclass
class _Record:
    errors: list[float] = field(default_factory=list)
    culprits: Counter[Node] = field(default_factory=Counter)
    saturated_steps: list[int] = field(default_factory=list)
    low: float = math.inf
    high: float = -math.inf


class Diagnosis:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._side_by_side = SideBySide(design)
        self._records: dict[str, _Record] = defaultdict(_Record)

    def examine(self, step: int, kernel: GoldenKernel, readings: Sources, sds: dict[str, float]) -> None:
        """Look at a step that the kernel has just run. `sds` are the float filter's."""
        results = self._side_by_side.results(kernel, readings)
        count = max(np.size(result.fixed) for result in results.values())
        weighing = results.get("log_likelihood")
        log_weights = np.zeros(count) + (np.fmax(weighing.exact, -1024) if weighing else 0)
        weights = np.exp2(log_weights - log_weights.max())
        weights /= weights.sum()
        for state in self._design.system.states:
            self._examine_state(step, state, results[state.name], weights, sds[state.name])
        if weighing and log_weights.max() > -1024:
            # An error that all particles share changes no weight.
            error = (weighing.fixed - np.clip(log_weights, -1024, 1024)) * math.log(2)
            spread = math.sqrt(np.sum(weights * (error - np.sum(weights * error)) ** 2))
            self._note("log_likelihood", spread / _WEIGHT_TOLERANCE, weighing, weights)

    def _examine_state(self, step: int, state: Variable, result: Result, weights: Any, sd: float) -> None:
        exact = result.exact + np.zeros_like(weights)
        if state.angle:
            error = wrap_angle(result.fixed - exact)
        else:
            kept = np.clip(exact, state.low, state.high)
            error = result.fixed - kept
            if np.sum(weights[kept != exact]) > _SATURATED_SHARE:
                record = self._records[state.name]
                record.saturated_steps.append(step)
                record.low, record.high = min(record.low, exact.min()), max(record.high, exact.max())
        if sd > 0 and not state.discrete:
            self._note(state.name, math.sqrt(np.mean(error**2)) / sd / _STATE_TOLERANCE, result, 1 / len(weights))

    def _note(self, subject: str, excess: float, result: Result, weights: Any) -> None:
        record = self._records[subject]
        record.errors.append(excess)
        if excess > 1 and record.culprits.total() < 5:
            record.culprits[result.culprit(weights)] += 1

    def findings(self) -> Iterator[Finding]:
        for state in self._design.system.states:
            if (record := self._records[state.name]).saturated_steps:
                furthest = record.high if record.high > state.high else record.low
                yield Finding(
                    "saturation",
                    state.name,
                    f"{state.name} saturated, first in step {record.saturated_steps[0]}: its range is {state.low:g} to "
                    f"{state.high:g}, and particles were heading for {furthest:.4g}. "
                    f"Widen the range of {state.name}, or keep it inside with pf.clip if that edge is real.",
                )
        for subject, record in self._records.items():
            if record.culprits and (excess := float(np.percentile(record.errors, 75))) > 1:
                yield Finding(
                    "resolution", subject, self._explain(subject, excess, record.culprits.most_common()[0][0])
                )

    def _explain(self, subject: str, excess: float, culprit: Node) -> str:
        design, more = self._design, math.ceil(math.log2(excess)) + 1
        if subject == "log_likelihood":
            loss = f"The log-weights are off by {excess * _WEIGHT_TOLERANCE:.2g}"
        else:
            loss = f"Each step rounds {subject} by {excess * _STATE_TOLERANCE:.2g} of its sd"
            if self._rounding_dominates(subject, culprit):
                state = design.datapath.states[subject]
                remedy = "" if state.angle else f", or narrow the range of {subject}"
                return f"{loss}, as its resolution is {state.lsb:.3g}. Use {_bits(state.width + more)}{remedy}."
        wider = _bits(max(design.bits, 18) + more)
        if culprit.op == "reading":
            name = culprit.data[0]
            lsb = design.input_packet[name].format.lsb
            return f"{loss}, as {name} has a resolution of {lsb:.3g}. Narrow the range of {name}, or use {wider}."
        if culprit.op in ("pixel", "pixel_bin"):
            return f"{loss}, as pixels are too coarse. Narrow the frame's range, or let it keep more bits."
        names = sorted({node.data[0] for node in walk([culprit]) if node.op in ("state", "reading", "tunable")})
        return (
            f"{loss}, mostly in the {_NAMES.get(culprit.op, culprit.op)} at {culprit.place}. Narrow the range of "
            f"{' or '.join(names) or 'its argument'}, limit its argument with pf.clip, or use {wider}."
        )

    def _rounding_dominates(self, name: str, culprit: Node) -> bool:
        """Whether the state's own last rounding, rather than anything before it, is what costs accuracy."""
        datapath = self._design.datapath
        inner = next((probe.value.error for probe in datapath.probes if probe.node == culprit), 0.0)
        return inner <= datapath.states[name].lsb


def _bits(wanted: int) -> str:
    return f"--bits {min(wanted, MOST_BITS)}"
