"""Turns a model's sensors into a log-weight for each particle, and an offset for each step. Both are in octaves.

A few misfits and a small rest fit a log-weight as they are, and reach its floor when a particle is far from the
readings. Any other log-likelihood is made as wide as it needs, and hardware then levels it: see formats/log_weights.py.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pfgen.compiler.analysis.one_variable import OneVariable
from pfgen.compiler.analysis.pilot import quantile
from pfgen.compiler.analysis.plausible_readings import Observed
from pfgen.compiler.analysis.ranges import Ranges
from pfgen.compiler.analysis.scales import Scales
from pfgen.compiler.lowering.arithmetic import Arithmetic, signed_digits
from pfgen.compiler.lowering.fixed import Fixed, unit_on
from pfgen.compiler.lowering.lower import Lowerer, Target
from pfgen.compiler.simplify import split_constraint
from pfgen.formats.fixed_point import Format, signed_width
from pfgen.formats.log_weights import LOG_OFFSET, LOG_WEIGHT
from pfgen.graph import algebra
from pfgen.graph.lost import FAR_NATS, far, is_misfit
from pfgen.graph.node import Node, walk
from pfgen.graph.payloads import Total
from pfgen.graph.precision import Tolerance
from pfgen.graph.traced_model import Sensor

LOG_RATIO = ("log_ratio", "")
_PER_NAT = 1 / math.log(2)
_WEIGHT = Tolerance(LOG_WEIGHT.lsb / 4, LOG_WEIGHT.lsb)
_OFFSET = Tolerance(LOG_OFFSET.lsb / 4, 2.0**-12)
_CONDITION = Tolerance(0.25, 0.25)
_RATIO_REACH = 2 * LOG_WEIGHT.decode(LOG_WEIGHT.highest)
_WIDEST_REACH = 2.0**40
_LEAST_OFFSET_BITS = 18
_MOST_MISFITS = 8
_SMALL_REST = 128.0
"""In nats. It moves the floor by at most three of a Normal reading's 38 sds."""
_NORMAL_SCALE_ERROR = 2.0**-9
"""Scaling a Normal's misfit by this much is like a noise level that is 0.1% off, and saves a multiplier."""
_ZERO = algebra.constant(0)


class Parts(NamedTuple):
    """A sensor's log-likelihood in nats: `own` + `shared`, or minus infinity if the particle is `ruled_out`."""

    present: Node
    ruled_out: Node
    own: Node
    shared: Node

    @classmethod
    def of(cls, sensor: Sensor) -> "Parts":
        ruled_out, finite = split_constraint(sensor)
        terms, constant = algebra.terms_of(finite)
        own = algebra.linear(term for term in terms if term[1].per_particle)
        shared = algebra.linear([(1.0, sensor.log_offset), *(t for t in terms if not t[1].per_particle)], constant)
        return cls(sensor.present, ruled_out, own, shared)

    @property
    def is_lone_normal(self) -> bool:
        factor, term = algebra.factored(self.own)
        return factor == -0.5 and term.op == "square" and term.args[0].op == "standardised"


class Weights(NamedTuple):
    log_weight: Fixed
    no_weight: int
    """Its code for a particle that is ruled out."""
    shared_offset: Fixed
    offset_format: Format
    """Of the step's whole offset, with what levelling adds."""


class Weighing:
    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        system = scales.system
        self._parts = parts = [Parts.of(sensor) for sensor in system.sensors]
        self._likelihood = algebra.linear((_PER_NAT, self._if_present(part, part.own)) for part in parts)
        self._offset = algebra.linear((_PER_NAT, self._if_present(part, part.shared)) for part in parts)
        self._ratio = algebra.linear([(_PER_NAT, system.log_ratio)])
        self.is_levelled = not self._fits_a_log_weight()
        ruled_out = algebra.linear((1.0, self._if_present(part, part.ruled_out)) for part in parts)
        if self.is_levelled:
            finite = [
                replace(sensor, present=self._if_present(part, algebra.constant(1)), log_likelihood=part.own)
                for sensor, part in zip(system.sensors, parts, strict=True)
            ]
            ruled_out = algebra.linear([(1.0, ruled_out), (1.0, far(replace(system, sensors=tuple(finite))))])
        self._no_weight = ruled_out

    def _if_present(self, part: Parts, node: Node) -> Node:
        # With one sensor, the gate for steps with no observation does this already.
        return node if len(self._parts) == 1 else algebra.where(part.present, node, _ZERO)

    def roots(self, observed: Observed) -> list[tuple[Node, Tolerance]]:
        accuracy = _WEIGHT.accuracy * self._scales.sharpness
        weight = Tolerance(min(_WEIGHT.resolution, accuracy), accuracy)
        return [(self._ratio, weight), (self._likelihood, weight)]

    def asides(self, observed: Observed) -> list[tuple[Node, Tolerance]]:
        return [(self._no_weight, _CONDITION)]

    def _fits_a_log_weight(self) -> bool:
        nodes = walk(part.own for part in self._parts)
        ranges = Ranges(nodes, OneVariable(nodes))
        observed = {("reading", observation.name) for observation in self._scales.system.observations}

        def size(factor: float, node: Node) -> Any:
            """The number of misfits in a term, and the reach of the rest."""
            if factor < 0 and is_misfit(node, observed):
                return np.array([1.0, 0.0])
            if node.op == "constant" and factor * node.value <= -FAR_NATS:
                return np.array([1.0, 0.0])
            if node.op == "linear":
                terms, constant = algebra.terms_of(node)
                return sum((size(factor * c, term) for c, term in terms), np.array([0.0, abs(factor * constant)]))
            if node.op == "where" or (node.op == "maximum" and factor > 0):
                return np.maximum(*(size(factor, branch) for branch in node.args[-2:]))
            if node.op == "total":
                return node.payload(Total).terms * size(factor, node.args[0])
            return np.array([0.0, abs(factor) * ranges.largest(node)])

        misfits, rest = np.sum([size(1.0, part.own) for part in self._parts], axis=0)
        return bool(misfits <= _MOST_MISFITS and rest <= (_SMALL_REST if misfits else FAR_NATS - _SMALL_REST))

    def log_ratio(self, lowerer: Lowerer) -> Fixed:
        """What the proposal block hands to the weight block."""
        code = lowerer.code(self._ratio, _WEIGHT.resolution)
        reach = round(_RATIO_REACH / code.scale)
        return replace(code, op=code.op.clip(-reach, reach - 1))

    def lower(self, lowerer: Lowerer, ratio: Fixed) -> Weights:
        circuit, observed = lowerer.leaves.circuit, lowerer.leaves.observed
        zero = circuit.constant(0)
        if ratio.op.kind != "constant":
            ratio = replace(ratio, op=circuit.input(LOG_RATIO, ratio.op.low, ratio.op.high, shared=False))
        are_normals = not self.is_levelled and all(part.is_lone_normal for part in self._parts)
        if are_normals:
            total, normalisers = self._normals(lowerer)
        else:
            total, normalisers = self._any_likelihood(lowerer), [0.0] * len(self._parts)
        if ratio.op is not zero:
            total = lowerer.arithmetic.sum_on(LOG_WEIGHT.lsb, [total, ratio], lowerer.needs[self._likelihood])

        # The step's offset takes the fraction that rounding would need an adder for.
        total = total.upright().saturated(_WIDEST_REACH).in_unit(LOG_WEIGHT.lsb)
        whole = 0 if self.is_levelled or abs(total.offset) <= 4 * total.scale else round(total.offset / total.scale)
        fraction = total.offset - whole * total.scale
        if self.is_levelled:
            code, floor = total.op, total.op.low - 2**LOG_WEIGHT.width
        else:
            code, floor = (total.op + whole).clip(LOG_WEIGHT.lowest, LOG_WEIGHT.highest), LOG_WEIGHT.lowest
        code = lowerer.condition(self._no_weight).select(circuit.constant(floor), code)
        weight = Fixed(code if self.is_levelled else observed.select(code, zero), LOG_WEIGHT.lsb, 0.0, total.error)

        offset = self._shared_offset(lowerer, normalisers, fraction)
        offset_format = self._offset_format(offset.reach + self.is_levelled * (weight.reach + _RATIO_REACH))
        code = offset.op if self.is_levelled else offset.op.clip(offset_format.lowest, offset_format.highest)
        return Weights(weight, floor, replace(offset, op=observed.select(code, zero)), offset_format)

    def _any_likelihood(self, lowerer: Lowerer) -> Fixed:
        value = lowerer.lower(self._likelihood, Target(LOG_WEIGHT.lsb, required=True))
        return lowerer.arithmetic.sum_on(LOG_WEIGHT.lsb, [value], lowerer.needs[self._likelihood])

    def _normals(self, lowerer: Lowerer) -> tuple[Fixed, list[float]]:
        """Each misfit is scaled by a few adders. Its constant follows, so that the density still integrates to 1."""
        terms, normalisers = [], []
        for part in self._parts:
            factor, node = algebra.factored(self._if_present(part, part.own))
            exact = lowerer.lower(node, Target(LOG_WEIGHT.lsb).before(_PER_NAT * factor)).times(_PER_NAT * factor)
            scale = exact.scale / unit_on(LOG_WEIGHT.lsb, abs(exact.scale))
            ratio = sum(signed_digits(scale, _NORMAL_SCALE_ERROR)) / scale
            terms.append(exact.times(ratio).with_error(exact.swing * abs(ratio - 1)))
            normalisers.append(math.log(ratio) / 2)
        need = replace(lowerer.needs[self._likelihood], accuracy=0.0)
        return Arithmetic(spare_multipliers=True).sum_on(LOG_WEIGHT.lsb, terms, need), normalisers

    def _shared_offset(self, lowerer: Lowerer, normalisers: list[float], fraction: float) -> Fixed:
        parts = self._parts
        shared = [algebra.linear([(1.0, part.shared)], more) for part, more in zip(parts, normalisers, strict=True)]
        node = algebra.linear(
            (_PER_NAT, self._if_present(part, term)) for part, term in zip(parts, shared, strict=True)
        )
        own = Lowerer(lowerer.leaves, self._scales, lambda observed: [(node, _OFFSET)], lowerer.arithmetic)
        value = own.lower(node, Target(LOG_OFFSET.lsb, required=True)).saturated(_WIDEST_REACH).plus(fraction)
        code = lowerer.arithmetic.code(value, LOG_OFFSET.lsb, own.needs[node])
        return code.with_error(_PER_NAT * sum(map(abs, normalisers)))

    def _offset_format(self, reach: float) -> Format:
        """Wider than LOG_OFFSET, which the released log-likelihood field holds, only if the model goes near its end."""
        sizes = np.abs(self._scales.typical.points.evaluate([self._likelihood, self._offset]).sum(axis=0))
        usual = quantile(np.where(self._scales.typical.possible, sizes, 0), 0.99)
        highest = LOG_OFFSET.highest if 8 * usual < LOG_OFFSET.decode(LOG_OFFSET.highest) else math.inf
        highest = min(highest, math.ceil(min(reach, max(1024 * usual, 2**14), _WIDEST_REACH) / LOG_OFFSET.lsb))
        return Format(max(signed_width(0, int(highest)), _LEAST_OFFSET_BITS), LOG_OFFSET.lsb)
