"""When a particle is too far from a step's readings. A step is lost when every particle is.

The size of a log-likelihood cannot tell: a constant, or a few hundred ordinary readings, make it as large as they
please. So the test is on each reading alone, and looks only at the terms that measure a misfit.
"""

import math
from collections.abc import Collection

from pfgen.graph import algebra
from pfgen.graph.node import Node
from pfgen.graph.traced_model import System

FAR_NATS = 1024 * math.log(2)
"""What one reading must cost a particle. For a Normal one that is 37.7 sds."""

_NEVER = algebra.constant(0)


def far(system: System, nats: float = FAR_NATS) -> Node:
    """1 for a particle that some present reading rules out, and otherwise 0."""
    observed = {("reading", observation.name) for observation in system.observations}

    def objections(factor: float, node: Node) -> Node:
        """How many readings object to the particle, in the part `factor` × `node` of its log-likelihood."""
        if factor < 0 and is_misfit(node, observed):
            return algebra.apply("positive", algebra.linear([(-factor, node)], -nats))
        match node.op:
            case "linear":
                return algebra.linear((1.0, objections(factor * c, term)) for c, term in algebra.terms_of(node)[0])
            case "where":
                return algebra.where(node.args[0], *(in_branch(factor, branch) for branch in node.args[1:]))
            case "total":
                count = objections(factor, node.args[0])
                return count if count == _NEVER else algebra.apply("total", count, data=node.data)
            case "maximum" if factor > 0:
                # A mixture is as near as its nearest part.
                counts = [objections(factor, part) for part in node.args]
                return _NEVER if _NEVER in counts else algebra.apply("minimum", *counts)
        return _NEVER

    def in_branch(factor: float, node: Node) -> Node:
        return algebra.constant(factor * node.value <= -nats) if node.op == "constant" else objections(factor, node)

    counts = (algebra.where(s.present, objections(1.0, s.log_likelihood), _NEVER) for s in system.sensors)
    return algebra.apply("positive", algebra.linear((1.0, count) for count in counts))


def is_misfit(node: Node, observed: Collection[tuple[str, str]]) -> bool:
    """Whether the node is the square or the size of a residual, perhaps over a variance."""
    if node.op == "product":
        return any(is_misfit(factor, observed) for factor in node.args)
    return node.op in ("square", "abs") and node.per_particle and not node.uses.isdisjoint(observed)
