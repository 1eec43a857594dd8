"""Where a program's values come from: states, readings, the step number, noise and frames."""

import math
from collections.abc import Mapping

import numpy as np

from pfgen.compiler.analysis.precision import Need
from pfgen.compiler.ir import Circuit, Op
from pfgen.compiler.lowering.arithmetic import times_whole
from pfgen.compiler.lowering.fixed import Fixed, unit_on
from pfgen.formats.fixed_point import Format
from pfgen.formats.random_streams import UNIFORM_BITS, WORD_BITS, gaussian_magnitudes
from pfgen.graph.algebra import LAST_STEP
from pfgen.graph.frame_shape import CHANNEL_BITS, FrameShape
from pfgen.graph.node import Node
from pfgen.graph.port_formats import code_range
from pfgen.graph.traced_model import System
from pfgen.graph.values import phase_increment

PHASE = Format.for_angle(24)
"""The top bits of a phase accumulator."""
_GAUSSIAN_STEPS = (2.0**-10, 2.0**-5)
"""The finest and the coarsest step that a Gaussian draw is asked for, in sigma."""


class Leaves:
    def __init__(self, system: System, formats: Mapping[tuple[str, str], Format], loop_length: int) -> None:
        """`formats` is by source, for states, readings and tunable parameters."""
        self.circuit = Circuit()
        self._system = system
        self._formats = formats
        variables = {
            "state": system.states,
            "reading": (*system.inputs, *system.observations),
            "tunable": system.tunables,
        }
        self._variables = {(kind, variable.name): variable for kind, group in variables.items() for variable in group}
        self.index = self.circuit.input(("index", ""), 0, loop_length - 1, shared=False)
        self.observed = self.circuit.input(("observed", ""), 0, 1, shared=True)

    def lower(self, node: Node, need: Need, grid: float) -> Fixed:
        circuit, name = self.circuit, node.data[0]
        match node.op:
            case "constant":
                return Fixed(circuit.constant(0), 1.0, name)
            case "state" | "reading" | "tunable":
                return self.variable(node.op, name)
            case "present":
                return Fixed(circuit.input(("present", self._system.presence_names.index(name)), 0, 1, shared=True))
            case "step":
                return Fixed(circuit.input(("step", ""), 0, LAST_STEP, shared=True))
            case "phase":
                op = circuit.input(("phase", phase_increment(name)), PHASE.lowest, PHASE.highest, shared=True)
                return Fixed(op, PHASE.lsb, 0.0, PHASE.lsb)
            case "index":
                return Fixed(self.index.clip(0, name - 1))
        word = circuit.input(("noise", name), 0, (1 << WORD_BITS) - 1, shared=False)
        if node.op == "coin":
            return Fixed(word >> WORD_BITS - 1)
        if node.op == "uniform":
            return Fixed(word.low_bits(UNIFORM_BITS), 2.0**-UNIFORM_BITS, 2.0 ** -(UNIFORM_BITS + 1))
        unit = unit_on(grid, min(max(need.resolution, _GAUSSIAN_STEPS[0]), _GAUSSIAN_STEPS[1]))
        magnitudes = np.floor(gaussian_magnitudes() / unit).astype(np.int64)
        reach = 2 * int(magnitudes[-1]) + 1
        return Fixed(word.then("gaussian", -reach, reach, magnitudes), unit)

    def variable(self, kind: str, name: str) -> Fixed:
        number_format = self._formats[kind, name]
        low, high = code_range(self._variables[kind, name], number_format)
        if kind == "state":
            return Fixed(self.circuit.input((kind, name), low, high, shared=False), number_format.lsb)
        # A port may carry any code, and one beyond the declared range would overflow what follows.
        op = self.circuit.input((kind, name), number_format.lowest, number_format.highest, shared=True)
        return Fixed(op.clip(low, high), number_format.lsb)

    @property
    def first_term(self) -> Op:
        return self.index.below(1)

    def total(self, term: Fixed, count: int) -> Fixed:
        counted = self.index.below(count).select(term.op, self.circuit.constant(0))
        low, high = min(term.op.low, 0) * count, max(term.op.high, 0) * count
        op = self.circuit.make("accumulate", (counted, self.first_term), low, high, self.index.high + 1, varies=True)
        return Fixed(op, term.scale, term.offset * count, term.error * count)

    def stored_pixel(self, shape: FrameShape, row: Op, column: Op) -> Op:
        address = times_whole(row.clip(0, shape.rows - 1), shape.columns) + column.clip(0, shape.columns - 1)
        address = address.known_within(0, shape.pixels - 1)
        return self.circuit.make("pixel", [address], 0, shape.bins - 1, shape, varies=True)


def channel_of(pixel: Op, shape: FrameShape, channel: int) -> Fixed:
    dropped = 2 ** (CHANNEL_BITS - shape.bits)
    op = (pixel >> shape.bits * channel).low_bits(shape.bits)
    return Fixed(op, shape.lsb * dropped, shape.low + shape.lsb * (dropped - 1) / 2, shape.lsb * dropped / 2)


def binary_angle(resolution: float) -> Format:
    return Format.for_angle(min(max(math.ceil(math.log2(math.tau / resolution)), 8), 32))
