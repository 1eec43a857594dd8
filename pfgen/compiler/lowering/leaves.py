"""Where a program's values come from: states, readings, arrays, the step number, noise and frames."""

import math
from collections.abc import Mapping, Sequence

from pfgen.compiler.body import Body, Held
from pfgen.compiler.ir import Circuit, Op
from pfgen.compiler.lowering.arithmetic import times_whole
from pfgen.compiler.lowering.fixed import Fixed, unit_on
from pfgen.compiler.number_formats import jumps
from pfgen.compiler.op_payloads import Contents
from pfgen.formats.fixed_point import Format
from pfgen.formats.random_streams import UNIFORM_BITS, WORD_BITS, gaussian_table
from pfgen.graph.algebra import LAST_STEP
from pfgen.graph.frame_shape import CHANNEL_BITS, FrameShape
from pfgen.graph.node import NOISES, Node, Source
from pfgen.graph.payloads import FirstCount, Pixel, Tally, Total
from pfgen.graph.port_formats import code_range
from pfgen.graph.traced_model import System
from pfgen.graph.values import phase_increment

PHASE = Format.for_angle(24)
"""The top bits of a phase accumulator."""
_GAUSSIAN_STEPS = (2.0**-10, 2.0**-5)
"""The finest and the coarsest step that a Gaussian draw is asked for, in sigma."""
_ANGLE_BITS = (8, 48)
_ON_A_STEP = 1e-6


def by_particle(node: Node) -> bool:
    """Unlike `per_particle`, it is false for what only differs from term to term."""
    return node.depends_on("state", "frame", "first_frame", "total", *NOISES)


class Leaves:
    def __init__(self, system: System, formats: Mapping[Source, Format]) -> None:
        """`formats` is by source, for states, readings and tunable parameters."""
        self.circuit = Circuit()
        self._presence_bits = {name: bit for bit, name in enumerate(system.presence_bits)}
        self._body = Body(system)
        self._formats = formats
        variables = {
            "state": system.states,
            "reading": (*system.inputs, *system.observations),
            "tunable": system.tunables,
            "value": system.values,
        }
        self._variables = {(kind, variable.name): variable for kind, group in variables.items() for variable in group}
        self._compared = {source for node in jumps(system) if not by_particle(node) for source in node.uses}
        self.observed = self.circuit.input(("observed", ""), 0, 1, shared=True)

    def constant(self, value: float) -> Fixed:
        return Fixed(self.circuit.constant(0), 1.0, value)

    def presence(self, name: str) -> Fixed:
        place = self._body.places.get(name)
        source = ("present", self._presence_bits[name]) if place is None else Held("present", place).source
        return Fixed(self.circuit.input(source, 0, 1, shared=True))

    def count(self, array: str) -> Fixed | None:
        """Of the elements that are present, if the array is long: they are counted as they arrive."""
        number = self._body.number_of(array)
        if number is None:
            return None
        return Fixed(self.circuit.input(Held("count", number).source, 0, self._body.arrays[number].count, shared=True))

    def each_presence(self, names: Sequence[str]) -> Fixed:
        """One for each term of a sum."""
        if run := self._body.run_of(names):
            return Fixed(self.circuit.term_input(("element", (run, "present")), 0, 1))
        return Fixed(self.index(len(names)).choose([self.presence(name).op for name in names]))

    def each_reading(self, names: Sequence[str]) -> Fixed:
        """One for each term of a sum. They are of one array, and so have one format and one range."""
        sources = [("reading", name) for name in names]
        number_format = self._formats[sources[0]]
        if run := self._body.run_of(names):
            code = self.circuit.term_input(("element", (run, "code")), number_format.lowest, number_format.highest)
        else:
            code = self.index(len(names)).choose([self._carried(source) for source in sources])
        return self._in_range(sources[0], code)

    def step(self) -> Fixed:
        return Fixed(self.circuit.input(("step", ""), 0, LAST_STEP, shared=True))

    def phase(self, radians: float) -> Fixed:
        op = self.circuit.input(("phase", phase_increment(radians)), PHASE.lowest, PHASE.highest, shared=True)
        return Fixed(op, PHASE.lsb, 0.0, PHASE.lsb)

    def index(self, count: int) -> Op:
        """Of a sum with that many terms."""
        return self.circuit.term_input(("index", count), 0, count - 1)

    def _random_word(self, number: int) -> Op:
        return self.circuit.input(("noise", number), 0, (1 << WORD_BITS) - 1, shared=False)

    def coin(self, number: int) -> Fixed:
        return Fixed(self._random_word(number) >> (WORD_BITS - 1))

    def uniform(self, number: int) -> Fixed:
        return Fixed(self._random_word(number).low_bits(UNIFORM_BITS), 2.0**-UNIFORM_BITS, 2.0 ** -(UNIFORM_BITS + 1))

    def gaussian(self, number: int, resolution: float, grid: float) -> Fixed:
        """A draw lies halfway between codes, so a sum that holds it has no ties to round one way."""
        unit = unit_on(grid, min(max(resolution, _GAUSSIAN_STEPS[0]), _GAUSSIAN_STEPS[1]))
        magnitudes = gaussian_table(unit)
        reach = 2 * int(magnitudes[-1])
        op = self._random_word(number).then("gaussian", ~reach, reach, Contents(magnitudes))
        return Fixed(op, unit, unit / 2)

    def variable(self, source: Source) -> Fixed:
        if source[0] in ("reading", "tunable"):
            return self._in_range(source, self._carried(source))
        number_format = self._formats[source]
        low, high = code_range(self._variables[source], number_format)
        op = self.circuit.input(source, low, high, shared=source[0] == "value")
        return Fixed(op, number_format.lsb, number_format.offset)

    def _carried(self, source: Source) -> Op:
        number_format, (kind, name) = self._formats[source], source
        if kind == "reading" and name in self._body.places:
            source = Held("code", self._body.places[name]).source
        return self.circuit.input(source, number_format.lowest, number_format.highest, shared=True)

    def _in_range(self, source: Source, code: Op) -> Fixed:
        """A port may carry any code, and one beyond the declared range would overflow what follows."""
        number_format = self._formats[source]
        low, high = code_range(self._variables[source], number_format)
        op = code.clip(low, high)
        if self._top_code_is_the_end(source):
            return Fixed(op + op.at_least(high), number_format.lsb, number_format.offset, number_format.lsb)
        return Fixed(op, number_format.lsb, number_format.offset)

    def _top_code_is_the_end(self, source: Source) -> bool:
        """A field falls one step short of a range such as 0 to 1. Where that would flip a comparison, it is made up."""
        number_format, variable = self._formats[source], self._variables[source]
        falls_short = not variable.angle and number_format.decode(number_format.highest + 1) == variable.high
        return falls_short and source in self._compared

    def threshold(self, source: Source, value: float) -> float:
        """Where to put a constant that a reading is compared with, so that the port's rounding flips no comparison.

        One that the reading can equal is rounded alike. One between two steps of its resolution stays between them.
        """
        number_format, variable = self._formats[source], self._variables[source]
        step = variable.resolution or (1.0 if number_format.lsb == 1 else None)
        if step and abs(math.remainder(value, step)) > step * _ON_A_STEP:
            below = math.floor(value / step) * step
            return (self._as_carried(source, below) + self._as_carried(source, below + step)) / 2
        return self._as_carried(source, value)

    def _as_carried(self, source: Source, value: float) -> float:
        """What the core makes of a reading of this value. A value outside the range stays as it is."""
        number_format, variable = self._formats[source], self._variables[source]
        if variable.angle or not variable.low <= value <= variable.high:
            return value
        low, high = code_range(variable, number_format)
        code = min(max(number_format.encode(value), low), high)
        return number_format.decode(code + (code == high and self._top_code_is_the_end(source)))

    def total(self, term: Fixed, count: int) -> Fixed:
        low, high = min(term.op.low, 0) * count, max(term.op.high, 0) * count
        op = self.circuit.make("accumulate", [term.op], low, high, Total(count), varies=True)
        return Fixed(op, term.scale, term.offset * count, term.error * count)

    def tally(self, bin_number: Op, counted: Tally) -> Fixed:
        args = (bin_number, self.index(counted.terms).below(1))
        return Fixed(self.circuit.make("tally", args, 0, counted.terms - 1, counted, varies=True))

    def first_count(self, bin_number: Op, counted: FirstCount) -> Fixed:
        most = len(counted.rows) * len(counted.columns)
        return Fixed(self.circuit.make("first_count", [bin_number], 0, most, counted, varies=True))

    def stored_pixel(self, shape: FrameShape, row: Op, column: Op) -> Op:
        address = times_whole(row.clip(0, shape.rows - 1), shape.columns) + column.clip(0, shape.columns - 1)
        address = address.known_within(0, shape.pixels - 1)
        return self.circuit.make("pixel", [address], 0, shape.bins - 1, Pixel(shape), varies=True)


def channel_of(stored: Op, pixel: Pixel) -> Fixed:
    shape, channel = pixel
    dropped = 2 ** (CHANNEL_BITS - shape.bits)
    op = (stored >> (shape.bits * channel)).low_bits(shape.bits)
    return Fixed(op, shape.lsb * dropped, shape.low + shape.lsb * (dropped - 1) / 2, shape.lsb * dropped / 2)


def binary_angle(resolution: float) -> Format:
    least, most = _ANGLE_BITS
    return Format.for_angle(min(max(math.ceil(math.log2(math.tau / resolution)), least), most))
