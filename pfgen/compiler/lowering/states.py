"""Turns a state's equation into its next code."""

import math
from dataclasses import replace
from functools import lru_cache

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.lower import Lowering
from pfgen.errors import PfgenError
from pfgen.formats.fixed_point import Format
from pfgen.formats.random_streams import GAUSSIAN_REACH
from pfgen.graph.algebra import terms_of
from pfgen.graph.node import NOISES, Node
from pfgen.graph.port_formats import code_range
from pfgen.graph.traced_model import System, Variable

_GUARD = 32
"""Sums keep this many steps for each of the state's, so that rounding half up drifts by only 1/64 of one."""
_SPREADS = {"normal": 1.0, "uniform": 12**-0.5, "student_tail": 1.0}


@lru_cache(maxsize=4096)
def _spread(node: Node) -> float:
    """The sd of the noise that the node is sure to have."""
    if node.op == "linear":
        return math.hypot(*(factor * _spread(arg) for factor, arg in terms_of(node)[0]))
    if node.op in ("minimum", "maximum", "wrap"):
        return max(map(_spread, node.args))
    if node.op == "where":
        return min(map(_spread, node.args[1:]))
    if node.op == "log":
        return float(node.args[0].op == "uniform")
    return _SPREADS.get(node.op, 0.0)


def state_need(node: Node, number_format: Format, share_of_noise: float) -> Need:
    """An error that is small beside the step's own noise cannot be seen."""
    return Need(number_format.lsb / _GUARD, max(number_format.lsb / 2, _spread(node) * share_of_noise))


def without_clip(node: Node) -> tuple[Node, float, float]:
    """What lies inside a clip to constants, and those constants."""
    low, high = -math.inf, math.inf
    while node.op in ("minimum", "maximum") and node.args[1].op == "constant":
        limit = min(max(node.args[1].data[0], low), high)
        low, high = (low, limit) if node.op == "minimum" else (limit, high)
        node = node.args[0]
    return node, low, high


def next_state(lowering: Lowering, node: Node, state: Variable, number_format: Format) -> tuple[Fixed, list[Op]]:
    """The state's code, and the conditions in which it saturates. A model's own clip is no saturation."""
    if state.angle:
        code = lowering.code(node, number_format.lsb)
        return replace(code, op=code.op.wrap(number_format)), []
    inner, own_low, own_high = without_clip(node)
    code = lowering.code(inner, number_format.lsb)
    low, high = code_range(state, number_format)
    least, most = lowering.ranges[node]
    beyond = [code.op.below(low)] * (least < state.low) + [code.op.at_least(high + 1)] * (most > state.high)
    limits = [min(max(end / number_format.lsb, low), high) for end in (own_low, own_high)]
    return replace(code, op=code.op.clip(*map(round, limits))).with_error(number_format.lsb / 2), beyond


def check_noise(system: System, formats: dict[str, Format], ranges: Ranges) -> None:
    """Refuse noise that rounding would remove, unless it survives in another state."""
    seen, faint = set(), []
    for name, node in system.proposal.items():
        noisy = [(factor, arg) for factor, arg in terms_of(without_clip(node)[0])[0] if arg.depends_on(*NOISES)]
        sd = math.hypot(*(factor * _largest_sd(arg, ranges) for factor, arg in noisy))
        noises = {source for source in node.uses if source[0] in NOISES}
        if sd >= formats[name].lsb or next(s for s in system.states if s.name == name).discrete:
            seen |= noises
        elif sd:
            faint.append((name, sd, noises, node.place))
    for name, sd, noises, place in faint:
        if not noises <= seen:
            more = math.ceil(math.log2(formats[name].lsb / sd)) + 1
            raise PfgenError(
                f"{place}: The noise of {name} is at most {sd:.3g}, finer than its resolution of "
                f"{formats[name].lsb:.3g}, so rounding would remove it. Use --bits {formats[name].width + more}, "
                f"narrow the range of {name}, or give it more noise."
            )


def _largest_sd(node: Node, ranges: Ranges) -> float:
    low, high = ranges[node]
    return (high - low) / 2 / (GAUSSIAN_REACH if node.depends_on("normal") else math.sqrt(3))
