"""Turns a state's equation into its next code."""

from dataclasses import replace
from typing import Any

import numpy as np

from pfgen.compiler.analysis.scales import StateScale
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.lower import Lowerer
from pfgen.compiler.simplify import without_clip
from pfgen.formats.fixed_point import Format
from pfgen.graph.node import Node
from pfgen.graph.port_formats import code_range
from pfgen.graph.precision import Tolerance
from pfgen.graph.traced_model import Variable

_GUARD = 32
"""Sums keep at least this many steps for each of the state's."""


def move_tolerance(scale: StateScale, noise: Any, stored: Format) -> Tolerance:
    """Sums are kept well within the tolerable bias, as their rounding may be the same for every particle and step."""
    bias = scale.tolerable_bias(noise)
    accuracy = np.maximum(np.where(bias > 0, bias, stored.lsb / 2), stored.lsb / 128)
    return Tolerance(np.minimum(stored.lsb / _GUARD, accuracy / 4), accuracy)


def start_tolerance(noise: Any, stored: Format) -> Tolerance:
    return Tolerance(stored.lsb / _GUARD, np.maximum(stored.lsb / 2, noise / 512))


def next_state(lowerer: Lowerer, node: Node, state: Variable, stored: Format) -> tuple[Fixed, list[Op]]:
    """The state's code, and the conditions in which it saturates. A model's own clip is no saturation."""
    if state.angle:
        code = lowerer.code(node, stored.lsb)
        return replace(code, op=code.op.wrap(stored)), []
    inner, own_low, own_high = without_clip(node)
    code = lowerer.code(inner, stored.lsb, stored.offset)
    low, high = code_range(state, stored)
    least, most = lowerer.ranges[node]
    beyond = [code.op.below(low)] if least < state.low else []
    beyond += [code.op.at_least(high + 1)] if most > state.high else []
    limits = [round(min(max((end - stored.offset) / stored.lsb, low), high)) for end in (own_low, own_high)]
    return replace(code, op=code.op.clip(*limits)).with_error(stored.lsb), beyond
