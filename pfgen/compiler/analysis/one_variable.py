"""Finds the expressions that are continuous functions of one variable, and so can be one table."""

from collections.abc import Iterable

from pfgen.graph.node import Node

COSTLY = frozenset(
    {"reciprocal", "power", "sqrt", "exp", "log", "sin", "cos", "student_tail", "tanh", "sinc", "gammaln", "log_i0"}
)
_CHEAP = frozenset({"linear", "product", "square", "abs", "minimum", "maximum"})


class Smooth:
    def __init__(self, nodes: Iterable[Node]) -> None:
        """`nodes` come each after its arguments."""
        self._variables: dict[Node, Node] = {}
        self._tabled: set[Node] = set()
        for node in nodes:
            self.add(node)

    def add(self, node: Node) -> None:
        variables = {self.variable_of(arg) for arg in node.args if arg.op != "constant"}
        if node.op in COSTLY | _CHEAP and len(variables) == 1:
            self._variables[node] = variables.pop()
            if node.op in COSTLY or self._tabled.intersection(node.args):
                self._tabled.add(node)

    def variable_of(self, node: Node) -> Node:
        """The one variable that the node is a function of, or else the node itself."""
        return self._variables.get(node, node)

    def is_table(self, node: Node) -> bool:
        """Whether the node holds something that adders and multipliers cannot make."""
        return node in self._tabled
