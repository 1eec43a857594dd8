"""A component as gates, memories and multipliers, before any family is chosen."""

import functools
import operator
import sys
from typing import Any

from amaranth.hdl import Fragment, Instance, MemoryInstance, Shape, Value
from amaranth.lib import wiring

from pfgen.synth.estimate import hierarchy, words
from pfgen.synth.estimate.expressions import Expressions, Table
from pfgen.synth.estimate.gates import Bit, Gates, Kind
from pfgen.synth.estimate.memories import Memory
from pfgen.synth.estimate.multipliers import Product
from pfgen.synth.estimate.wires import Driver, Wires
from pfgen.synth.estimate.words import Word

_DEEPEST_CALL = 10**6
"""A signal is followed back through every register before it."""


class Circuit:
    def __init__(self, component: wiring.Component) -> None:
        self.gates = Gates()
        self.paths: list[list[str]] = []
        """By owner: the dotted path of the instance, and those of its copies."""
        self.blocks: dict[int, Memory | Product] = {}
        """By node."""
        self.outputs: list[Bit] = []
        self._wires = Wires()
        self._expressions = Expressions(self.gates, self._wires, self._product)
        self._block_inputs: dict[Bit, list[Value]] = {}
        self._memories: dict[Bit, tuple[MemoryInstance, int]] = {}

        results = []
        for _, member, port in component.signature.flatten(component):
            if member.flow is wiring.In:
                self._drive(Value.cast(port), ())
            else:
                results.append(Value.cast(port))
        self._add(hierarchy.elaborate(component), [""])
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(_DEEPEST_CALL)
        try:
            self.outputs += self._joined(results)
            for block, values in self._block_inputs.items():
                self.gates.owner = self.gates.owners[block >> 1]
                self.gates.inputs[block >> 1] = tuple(self._joined(values))
            self.blocks |= {block >> 1: self._described(*memory) for block, memory in self._memories.items()}
        finally:
            sys.setrecursionlimit(limit)
        self.readers = self.gates.readers(self.outputs)

    def _joined(self, values: list[Value]) -> Word:
        return [bit for value in values for bit in self._expressions.word(value)]

    def _add(self, fragment: Fragment, paths: list[str]) -> None:
        owner = len(self.paths)
        self.paths.append(paths)
        for domain, statements in fragment.statements.items():
            self._wires.add(statements, domain != "comb", owner)
        kinds = [(name, child.type) for child, name, _ in fragment.subfragments if isinstance(child, Instance)]
        for number, (child, name, _) in enumerate(fragment.subfragments):
            self.gates.owner = owner
            if isinstance(child, MemoryInstance):
                self._add_memory(child)
            elif isinstance(child, Instance):
                self._add_instance(child)
            else:
                names = [name or f"U${number}", *(other for other, kind in kinds if kind == f"{hierarchy.COPY}{name}")]
                self._add(child, [f"{path}.{each}".removeprefix(".") for path in paths for each in names])

    def _drive(self, target: Value, block: tuple[Bit, ...], source: Any = None) -> None:
        source = source or [self.gates.new(Kind.SOURCE, block) for _ in range(len(target))]
        self._wires.drive(target, Driver(0, len(target), source, 0, None, False, self.gates.owner))

    def _block(self, inputs: list[Value], outputs: list[Value]) -> Bit:
        block = self.gates.new(Kind.BLOCK)
        self._block_inputs[block] = inputs
        for output in outputs:
            self._drive(output, (block,))
        return block

    def _add_instance(self, instance: Instance) -> None:
        inputs, outputs = ([value for value, way in instance.ports.values() if way == wanted] for wanted in "io")
        block = self._block(inputs, outputs)
        if "block" in instance.parameters:
            self.blocks[block >> 1] = instance.parameters["block"]

    def _product(self, a: Word, a_shape: Shape, b: Word, b_shape: Shape) -> Word:
        """Of a plain `*`. A power of two is only a shift."""
        width = len(a) + len(b)
        for factor, other, shape in ((a, b, b_shape), (b, a, a_shape)):
            if words.is_constant(factor) and sum(factor) == 1:
                return words.resized([0] * factor.index(1) + other, width, shape.signed)
        block = self.gates.shared(Kind.BLOCK, (*a, *b))
        self.blocks[block >> 1] = Product(a_shape, b_shape, is_registered=False)
        return [self.gates.shared(Kind.SOURCE, (block,), place) for place in range(width)]

    def _add_memory(self, memory: MemoryInstance) -> None:
        reads, writes, rows = memory._read_ports, memory._write_ports, memory._data.init._raw
        width = Shape.cast(memory._data.shape).width
        if not writes and all(port._domain == "comb" for port in reads):
            for port in reads:
                self._drive(port._data, (), Table(port._addr, rows, width))
            return
        if not writes:  # Yosys drops the bits that are the same in every row.
            varying = functools.reduce(operator.or_, (row ^ rows[0] for row in rows))
            width = (varying % (1 << width)).bit_count()
        inputs = [value for port in (*reads, *writes) for value in (port._addr, port._en)]
        block = self._block(inputs + [port._data for port in writes], [port._data for port in reads])
        self._memories[block] = memory, width

    def _described(self, memory: MemoryInstance, width: int) -> Memory:
        reads, writes = memory._read_ports, memory._write_ports
        read_addresses = [self._expressions.word(port._addr) for port in reads]
        return Memory(
            depth=memory._data.depth,
            width=width,
            reads=len(reads),
            writes=len(writes),
            shared_ports=sum(self._expressions.word(port._addr) in read_addresses for port in writes),
            is_clocked=all(port._domain != "comb" for port in reads),
            style=memory._attrs.get("ram_style") or memory._attrs.get("rom_style"),
        )
