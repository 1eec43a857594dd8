"""Takes the elements of long arrays from a packet's body."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.compiler.body import Body, Held, Run
from pfgen.core.input_packet import ELEMENT_PRESENT_BIT
from pfgen.design import Design
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.model.array_memory import arrival_layout, buffer_bits
from pfgen.hdl.model.pool import Pool
from pfgen.hdl.model.program import build_program
from pfgen.hdl.ports import shape_of


def array_members(design: Design) -> dict[str, wiring.Member]:
    """`arrays` has what the step logic reads of the arrays, and `arrivals` what goes to the memories of each run."""
    held = {op.source[1]: shape_of(op.format) for op in design.datapath.shared.inputs if op.source[0] == "array"}
    runs = {f"run{number}": arrival_layout(design, run) for number, run in enumerate(design.datapath.arrivals)}
    return {name: Out(data.StructLayout(fields)) for name, fields in (("arrays", held), ("arrivals", runs)) if fields}


class ArrayLoader(wiring.Component):
    """Takes a word of the body in each clock of `take`. `beyond` says that the elements have all come.

    `arrays` changes in the clock after `finish`, and holds. An element is in `arrivals` a clock after it is taken,
    plus the latency of its run's program.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._body = Body(design.system)
        self._place = Signal(range(len(self._body.places) + 1), name="place")
        self._filling = Signal(buffer_bits(design), name="filling")
        ports = {"take": In(1), "finish": In(1), "data": In(ELEMENT_PRESENT_BIT + 1), "beyond": Out(1)}
        super().__init__({**ports, **array_members(design)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        place, ends = self._place, self._place == len(self._body.places) - 1
        with m.If(self.take & ~self.beyond):
            m.d.sync += [place.eq(place + 1), self.beyond.eq(ends)]
        # Where no pixels follow, a packet that starts no step must still leave the next one its beginning.
        with m.If(self.finish if self._design.system.frame else self.take & ends):
            m.d.sync += [place.eq(0), self.beyond.eq(0)]
        with m.If(self.finish):
            m.d.sync += self._filling.eq(self._filling + 1)

        for kind, name in (op.source for op in self._design.datapath.shared.inputs):
            if kind == "array":
                arrived = self._arrived(m, Held.named(name), len(self.arrays[name]))
                with m.If(self.finish):
                    m.d.sync += self.arrays[name].eq(arrived)
        for number, run in enumerate(self._design.datapath.arrivals):
            m.submodules[f"run{number}"] = self._compute(run, self.arrivals[f"run{number}"])
        return m

    def _arrived(self, m: Module, held: Held, width: int) -> Value:
        """For the packet that is coming."""
        if held.kind == "buffer":
            return self._filling
        if held.kind == "count":
            return self._count(m, held.number)
        kept = Signal(width, reset_less=True, name=f"{held.kind}{held.number}")
        with m.If(self.take & (self._place == held.number)):
            m.d.sync += kept.eq(self.data if held.kind == "code" else self.data[ELEMENT_PRESENT_BIT])
        return kept

    def _count(self, m: Module, number: int) -> Value:
        """An element counts if all of its fields are present."""
        array = self._body.arrays[number]
        run, present = self._body.last_fields(array), self.data[ELEMENT_PRESENT_BIT]
        comes, index = self._follow(m, run)
        earlier = Signal(run.stride - 1, reset_less=True)
        with m.If(self.take):
            m.d.sync += earlier.eq(Cat(present, earlier))
        count = Signal(range(array.count + 1), reset_less=True)
        with m.If(comes):
            m.d.sync += count.eq(Mux(index.any(), count, 0) + Cat(present, earlier).all())
        return count

    def _follow(self, m: Module, run: Run) -> tuple[Value, Value]:
        """Whether the word being taken is one of the run's, and which."""
        if run == (0, 1, len(self._body.places)):
            return self.take & ~self.beyond, self._place
        due, index = Signal.like(self._place, init=run.first, name="due"), Signal(range(run.terms))
        comes = self.take & (self._place == due)
        with m.If(comes):
            m.d.sync += [due.eq(due + run.stride), index.eq(index + 1)]
            with m.If(index == run.terms - 1):
                m.d.sync += [due.eq(run.first), index.eq(0)]
        return comes, index

    def _compute(self, run: Run, arrival: data.View) -> Module:
        m = Module()
        program, rounds = self._design.datapath.arrivals[run], self._design.datapath.loop_length
        comes, index = self._follow(m, run)
        word, index = delayed(m, self.data, "word"), delayed(m, index, "index")
        inputs = {
            ("element", (run, "code")): word,
            ("element", (run, "present")): word[ELEMENT_PRESENT_BIT],
            ("index", run.terms): index,
        }
        for number, value in build_program(m, program, inputs, pool=Pool(m, self._design, program)).items():
            m.d.comb += arrival[f"v{number}"].eq(value)

        # The counters move on a clock before the values that they go with.
        nearly = delayed(m, comes, "nearly", program.latency, flag=True)
        first = delayed(m, ~index.any(), "first", program.latency - 1)
        m.d.sync += arrival.valid.eq(nearly)
        m.d.sync += arrival.buffer.eq(delayed(m, self._filling, "buffer", program.latency))
        with m.If(nearly):
            m.d.sync += arrival.round.eq(arrival.round + 1)
            with m.If(arrival.round == rounds - 1):
                m.d.sync += [arrival.round.eq(0), arrival.slot.eq(arrival.slot + 1)]
            with m.If(first):
                m.d.sync += [arrival.round.eq(0), arrival.slot.eq(0)]
        return m
