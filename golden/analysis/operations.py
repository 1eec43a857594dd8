"""Holds each operation of the compiled model to float by itself, on the fixed-point values of its own arguments.

A whole result's bound is a worst case over the declared ranges, so beside a pole or a steep `exp` it says nothing.
This check does not depend on it. It allows each operation several times the error that the compiler meant it to have.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pfgen.golden.analysis.side_by_side import SideBySide, Stage
from pfgen.graph.evaluate import Evaluator
from pfgen.graph.node import Node, walk
from pfgen.graph.payloads import Score
from pfgen.graph.values import wrap_angle

_MARGIN, _ARGUMENT_MARGIN = 8, 4
_SHARE_OF_VALUE = 0.02
_MOST_STRAYS = 0.1


class Stray(NamedTuple):
    node: Node
    error: float


class _Operation:
    """A node as a function of the nearest expressions beneath it that the fixed-point model computes."""

    def __init__(self, node: Node, computed: Mapping[Node, Any]) -> None:
        beneath = [each for each in computed if each != node]
        self.arguments = [each for each in walk([node], stop=beneath) if each != node and each in computed]
        self._evaluate = Evaluator([node], given=self.arguments)

    def __call__(self, stage: Stage, values: Mapping[Node, Any]) -> Any:
        return self._evaluate(stage.sources, *(values[argument] for argument in self.arguments))[0]


class Operations:
    def __init__(self, side_by_side: SideBySide) -> None:
        self._side_by_side = side_by_side
        self._operations: dict[Node, _Operation] = {}

    def strays(self, root: Node, stage: Stage, errors: Any, allowed: Any) -> Iterator[Stray]:
        """The operations that are wrong, innermost first.

        `errors` are those of the finished result, NaN where it is not judged, and `allowed` is what finishing may add.
        """
        simpler = self._side_by_side.as_compiled(root)
        evaluator = Evaluator([root, simpler])
        exact = dict(zip(evaluator.nodes, evaluator.all_values(stage.sources), strict=True))
        fixed = self._side_by_side.parts(simpler, stage)
        with np.errstate(all="ignore"):
            yield from _stray(root, exact[simpler] - exact[root], allowed + _SHARE_OF_VALUE * np.abs(exact[root]))
            for node in (node for node in fixed if node.args):
                wanted = self._operation(node, fixed)(stage, fixed)
                slip = wrap_angle(fixed[node] - wanted) if node.op in ("wrap", "atan2") else fixed[node] - wanted
                own = _MARGIN * self._side_by_side.meant_error(node, wanted) + _SHARE_OF_VALUE * np.abs(wanted)
                yield from self._unexplained(node, stage, fixed, exact, slip, own)

            last = fixed[simpler] if simpler in fixed else self._operation(simpler, fixed)(stage, fixed)
            yield from self._unexplained(simpler, stage, fixed, exact, errors - (last - exact[root]), allowed)

    def _operation(self, node: Node, fixed: Mapping[Node, Any]) -> _Operation:
        if node not in self._operations:
            self._operations[node] = _Operation(node, fixed)
        return self._operations[node]

    def _unexplained(
        self, node: Node, stage: Stage, fixed: Mapping[Node, Any], exact: Mapping[Node, Any], slip: Any, allowed: Any
    ) -> Iterator[Stray]:
        """An operation may also round its arguments, and saturate far beyond the values that the model reaches."""
        if not np.any(np.abs(slip) > allowed):
            return
        operation, side_by_side = self._operation(node, fixed), self._side_by_side
        wanted = operation(stage, fixed)
        judged = np.abs(wanted) <= side_by_side.meant_reach(node)
        if node.op == "standardised":
            judged = judged & (np.abs(wanted) <= node.payload(Score).limit)
        for argument in operation.arguments:
            value = fixed[argument]
            judged = judged & (np.abs(value) <= side_by_side.meant_reach(argument))
            nudge = _ARGUMENT_MARGIN * side_by_side.meant_error(argument, value) + np.abs(value - exact[argument])
            sides = (operation(stage, {**fixed, argument: value + sign * nudge}) for sign in (-1, 1))
            allowed = allowed + np.maximum(*(np.abs(side - wanted) for side in sides))
        yield from _stray(node, np.where(judged, slip, 0.0), allowed)


def _stray(node: Node, errors: Any, allowed: Any) -> Iterator[Stray]:
    beyond = np.abs(errors) > allowed
    if np.mean(beyond) > _MOST_STRAYS:
        yield Stray(node, float(np.max(np.where(beyond, np.abs(errors), 0))))
