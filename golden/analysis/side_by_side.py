"""Puts the fixed-point model beside the exact one, expression by expression, on the same particles and noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.weighing import Weighing
from pfgen.compiler.schedule import ops_beneath
from pfgen.design import Design
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.exact.model.operators import Runner
from pfgen.golden.reference.sources import Sources
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import NOISES, Node, walk


def _real(value: Fixed, codes: Mapping[Op, Any]) -> Any:
    return value.scale * codes[value.op] + value.offset


@dataclass(frozen=True)
class Result:
    """A state's next value, or the log-likelihood in octaves, for each particle. `exact` is not yet saturated."""

    fixed: Any
    exact: Any
    root: Node
    sources: Sources
    parts: Mapping[Node, Any]
    """What the fixed-point model made of each expression."""

    def culprit(self, weights: Any) -> Node:
        """The innermost expression whose own error makes up much of the result's."""
        (exact,) = Evaluator([self.root])(self.sources)

        def harm(node: Node) -> float:
            (changed,) = Evaluator([self.root], given=[node])(self.sources, self.parts[node])
            return float(np.sum(weights * np.nan_to_num(changed - exact) ** 2))

        harms = {node: harm(node) for node in walk([self.root]) if node in self.parts and node.op != "constant"}
        worst = max(harms.values(), default=0.0)
        return next((node for node, size in harms.items() if size > worst / 3), self.root)


class SideBySide:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._weighing = Weighing(design.system)
        datapath = design.datapath
        self._probes = {probe.node: probe.value for probe in datapath.probes}
        moving = [*design.system.proposal.values(), self._weighing.ratio]
        self._moving = [node for node in walk(moving) if node in self._probes]
        self._weighed = [node for node in walk([self._weighing.likelihood]) if node in self._probes]
        self._run_move = Runner(
            ops_beneath([*datapath.proposal.outputs.values(), *(self._probes[node].op for node in self._moving)])
        )
        self._run_weight = Runner(
            ops_beneath([*datapath.weight.outputs.values(), *(self._probes[node].op for node in self._weighed)])
        )

    def results(self, kernel: GoldenKernel, step: Sources) -> dict[str, Result]:
        """For the kernel's latest parents and noise. `step` has the same step's readings in floating point."""
        system, datapath = self._design.system, self._design.datapath
        codes = self._run_move(kernel.sources)
        parts = {node: _real(self._probes[node], codes) for node in self._moving}
        sources = step | {(node.op, node.data[0]): parts[node] for node in parts if node.op in ("state", *NOISES)}
        *moved, ratio = Evaluator([*system.proposal.values(), self._weighing.ratio])(sources)
        results = {
            name: Result(_real(datapath.results[name], codes), exact, root, sources, parts)
            for (name, root), exact in zip(system.proposal.items(), moved, strict=True)
        }
        if kernel.observed:
            children = {("state", name): result.fixed for name, result in results.items()}
            sources = step | children
            codes = self._run_weight(kernel.sources | {key: codes[op] for key, op in datapath.proposal.outputs.items()})
            parts = {node: _real(self._probes[node], codes) for node in self._weighed}
            root, fixed = self._weighing.likelihood, _real(datapath.results["log_likelihood"], codes)
            results["log_likelihood"] = Result(fixed, Evaluator([root])(sources)[0] + ratio, root, sources, parts)
        return results
