"""Turns a model's sensors into a log-weight for each particle, and an offset for each step."""

import math
from dataclasses import replace

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Op
from pfgen.compiler.lowering.fixed import Fixed
from pfgen.compiler.lowering.lower import Lowering, Wish
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.graph import algebra
from pfgen.graph.node import Node
from pfgen.graph.traced_model import System

LOG_RATIO = ("log_ratio", "")
_WEIGHT_NEED = Need(LOG_WEIGHT.lsb / 4, LOG_WEIGHT.lsb)
_OFFSET_NEED = Need(LOG_OFFSET.lsb / 4, LOG_OFFSET.lsb)
_RATIO_REACH = 2 * LOG_WEIGHT.decode(LOG_WEIGHT.highest)
_SCALE_TOLERANCE = 2.0**-9
"""When every term is a penalty, scaling them all by this much is like a noise level that is 0.1% off."""


class Weighing:
    """The graph's roots here are all in octaves."""

    def __init__(self, system: System) -> None:
        def when_present(present: Node, node: Node) -> Node:
            # With one sensor, the gate for steps with no observation does this already.
            return node if len(system.sensors) == 1 else algebra.where(present, node, algebra.constant(0))

        per_nat = 1 / math.log(2)
        sensors = system.sensors
        self.likelihood = algebra.linear((per_nat, when_present(s.present, s.log_likelihood)) for s in sensors)
        self.offset = algebra.linear((per_nat, when_present(s.present, s.log_offset)) for s in sensors)
        self.ratio = algebra.linear([(per_nat, system.log_ratio)])
        self.roots = {self.ratio: _WEIGHT_NEED, self.likelihood: _WEIGHT_NEED, self.offset: _OFFSET_NEED}

    def log_ratio(self, lowering: Lowering) -> Fixed:
        """What the proposal block hands to the weight block."""
        code = lowering.code(self.ratio, _WEIGHT_NEED.resolution)
        reach = round(_RATIO_REACH / code.scale)
        return replace(code, op=code.op.clip(-reach, reach - 1))

    def lower(self, lowering: Lowering, ratio: Fixed) -> tuple[Fixed, Op]:
        """The log-weight and the log offset."""
        leaves = lowering.leaves
        zero = leaves.circuit.constant(0)
        if ratio.op.kind != "constant":
            ratio = replace(ratio, op=leaves.circuit.input(LOG_RATIO, ratio.op.low, ratio.op.high, shared=False))
        total = self._likelihood(lowering)
        if ratio.op is not zero:
            total = lowering.arithmetic.sum_on(LOG_WEIGHT.lsb, [total, ratio], _WEIGHT_NEED)

        # The step's offset takes the fraction that rounding would need an adder for.
        total = total.upright().in_unit(LOG_WEIGHT.lsb)
        whole = round(total.offset / total.scale) if abs(total.offset) > 4 * total.scale else 0
        fraction = total.offset - whole * total.scale
        weight = leaves.observed.select((total.op + whole).clip(LOG_WEIGHT.lowest, LOG_WEIGHT.highest), zero)
        offset = lowering.lower(self.offset, Wish(LOG_OFFSET.lsb, firm=True)).plus(fraction)
        code = lowering.arithmetic.code(offset, LOG_OFFSET.lsb, _OFFSET_NEED).op.clip(
            LOG_OFFSET.lowest, LOG_OFFSET.highest
        )
        return Fixed(weight, LOG_WEIGHT.lsb, fraction, total.error), leaves.observed.select(code, zero)

    def _likelihood(self, lowering: Lowering) -> Fixed:
        terms, constant = algebra.terms_of(self.likelihood)
        if not terms:
            return lowering.lower(self.likelihood)
        penalties = not constant and all(factor * end <= 0 for factor, node in terms for end in lowering.ranges[node])
        arithmetic = replace(lowering.arithmetic, relative_tolerance=_SCALE_TOLERANCE * penalties)
        return lowering.sum(terms, _WEIGHT_NEED, Wish(LOG_WEIGHT.lsb, firm=True), arithmetic).plus(constant)
