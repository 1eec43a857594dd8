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


def far(system: System) -> Node:
    """1 for a particle that some present reading rules out, and otherwise 0."""
    observed = {("reading", observation.name) for observation in system.observations}
    counts = (algebra.where(s.present, _objections(1.0, s.log_likelihood, observed), _NEVER) for s in system.sensors)
    return algebra.apply("positive", algebra.linear((1.0, count) for count in counts))


def _objections(factor: float, node: Node, observed: Collection[tuple[str, str]]) -> Node:
    """How many readings object to the particle, in the part `factor` × `node` of its log-likelihood."""

    def within(part: Node, scale: float = 1.0) -> Node:
        return _objections(factor * scale, part, observed)

    if factor < 0 and _is_misfit(node, observed):
        return algebra.apply("positive", algebra.linear([(-factor, node)], -FAR_NATS))
    match node.op:
        case "linear":
            return algebra.linear((1.0, within(term, scale)) for scale, term in algebra.terms_of(node)[0])
        case "where":
            condition, *branches = node.args
            return algebra.where(
                condition,
                *(_penalty(factor, branch) if branch.op == "constant" else within(branch) for branch in branches),
            )
        case "total":
            count = within(node.args[0])
            return count if count == _NEVER else algebra.apply("total", count, data=node.data)
        case "maximum" if factor > 0:
            # A mixture is as near as its nearest part.
            counts = [within(part) for part in node.args]
            return _NEVER if _NEVER in counts else algebra.apply("minimum", *counts)
    return _NEVER


def _penalty(factor: float, constant: Node) -> Node:
    return algebra.constant(factor * constant.value <= -FAR_NATS)


def _is_misfit(node: Node, observed: Collection[tuple[str, str]]) -> bool:
    """Whether the node is the square or the size of a residual, perhaps over a variance."""
    if node.op == "product":
        return any(_is_misfit(factor, observed) for factor in node.args)
    return node.op in ("square", "abs") and node.per_particle and not node.uses.isdisjoint(observed)
