"""Computes a graph in floating point."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfgen.graph.node import Node, Source, walk
from pfgen.graph.operators import operator_of
from pfgen.graph.payloads import Cell
from pfgen.graph.values import phase


class Evaluator:
    """Computes the roots from the values of their leaves, which are numbers or arrays of one dimension.

    Nodes in `given` are treated as leaves, and their values are passed in the same order. A source
    ("table", name) gives a loadable table other codes than its own.
    """

    def __init__(self, roots: Iterable[Node], given: Sequence[Node] = ()) -> None:
        roots = list(roots)
        self.nodes = [*given, *(node for node in walk(roots, given) if node not in given)]
        position = {node: index for index, node in enumerate(self.nodes)}
        self._steps = [
            (node, operator_of(node).value, [position[arg] for arg in node.args]) for node in self.nodes[len(given) :]
        ]
        self._roots = [position[root] for root in roots]

    def all_values(self, sources: Mapping[Source, Any], *given: Any) -> list[Any]:
        """The value of each of `nodes`."""
        values = list(given)
        with np.errstate(all="ignore"):  # the branch that `where` discards may be out of its domain
            for node, operation, args in self._steps:
                if node.op == "cell" and ("table", (table := node.payload(Cell).table).name) in sources:
                    loaded = replace(table, codes=sources["table", table.name])
                    values.append(loaded.read([values[arg] for arg in args]))
                elif operation:
                    values.append(operation(node, *[values[arg] for arg in args]))
                elif node.op == "phase":
                    values.append(phase(node.name, sources["step", ""]))
                else:
                    values.append(sources[node.source])
        return values

    def __call__(self, sources: Mapping[Source, Any], *given: Any) -> list[Any]:
        values = self.all_values(sources, *given)
        return [values[root] for root in self._roots]
