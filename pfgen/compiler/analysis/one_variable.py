"""Finds the expressions that are continuous functions of one variable, and so can be one table."""

from collections.abc import Iterable

from pfgen.graph.node import Node
from pfgen.graph.operators import Lowering, operator_of


class OneVariable:
    def __init__(self, nodes: Iterable[Node]) -> None:
        """`nodes` come each after its arguments."""
        self._variables: dict[Node, Node] = {}
        self._tabled: set[Node] = set()
        for node in nodes:
            self.add(node)

    def add(self, node: Node) -> None:
        operator = operator_of(node)
        variables = {self.variable_of(arg) for arg in node.args if arg.op != "constant"}
        if operator.continuous and len(variables) == 1:
            self._variables[node] = variables.pop()
            if operator.lowering is Lowering.FUNCTION_TABLE or self._tabled.intersection(node.args):
                self._tabled.add(node)

    def variable_of(self, node: Node) -> Node:
        """The one variable that the node is a function of, or else the node itself."""
        return self._variables.get(node, node)

    def is_table(self, node: Node) -> bool:
        """Whether the node holds something that adders and multipliers cannot make."""
        return node in self._tabled
