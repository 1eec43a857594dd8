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
        self._among_pixels = Signal(name="among_pixels")
        ports = {"take": In(1), "finish": In(1), "data": In(ELEMENT_PRESENT_BIT + 1), "beyond": Out(1)}
        super().__init__({**ports, **array_members(design)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A handshake comes too late in its clock to enable so many registers, so all the work is a clock behind it.
        self._taken = delayed(m, self.take, "taken", flag=True)
        self._word = delayed(m, self.data, "word")
        finished = delayed(m, self.finish, "finished", flag=True)
        self._count_places(m, finished)
        with m.If(finished):
            m.d.sync += self._filling.eq(self._filling + 1)

        for kind, name in (op.source for op in self._design.datapath.shared.inputs):
            if kind == "array":
                arrived = self._arrived(m, Held.named(name), len(self.arrays[name]))
                earlier = Signal.like(self.arrays[name], name="earlier")
                m.d.comb += self.arrays[name].eq(Mux(finished, arrived, earlier))
                m.d.sync += earlier.eq(self.arrays[name])
        for number, run in enumerate(self._design.datapath.arrivals):
            m.submodules[f"run{number}"] = self._compute(run, self.arrivals[f"run{number}"])
        return m

    def _count_places(self, m: Module, finished: Value) -> None:
        place, ends = self._place, self._taken & (self._place == len(self._body.places) - 1)
        # Where no pixels follow, a packet that starts no step must still leave the next one its beginning.
        rewinds = finished if self._design.system.frame else ends
        m.d.comb += self.beyond.eq(~rewinds & (self._among_pixels | ends))
        m.d.sync += self._among_pixels.eq(self.beyond)
        with m.If(rewinds):
            m.d.sync += place.eq(0)
        with m.Elif(self._taken & ~self._among_pixels):
            m.d.sync += place.eq(place + 1)

    def _arrived(self, m: Module, held: Held, width: int) -> Value:
        """For the packet that is coming."""
        if held.kind == "buffer":
            return self._filling
        if held.kind == "count":
            return self._count(m, held.number)
        kept = Signal(width, reset_less=True, name=f"{held.kind}{held.number}")
        with m.If(self._taken & (self._place == held.number)):
            m.d.sync += kept.eq(self._word if held.kind == "code" else self._word[ELEMENT_PRESENT_BIT])
        return kept

    def _count(self, m: Module, number: int) -> Value:
        """An element counts if all of its fields are present."""
        array = self._body.arrays[number]
        run, present = self._body.last_fields(array), self._word[ELEMENT_PRESENT_BIT]
        comes, index = self._follow(m, run)
        earlier = Signal(run.stride - 1, reset_less=True)
        with m.If(self._taken):
            m.d.sync += earlier.eq(Cat(present, earlier))
        count = Signal(range(array.count + 1), reset_less=True)
        with m.If(comes):
            m.d.sync += count.eq(Mux(index.any(), count, 0) + Cat(present, earlier).all())
        return count

    def _follow(self, m: Module, run: Run) -> tuple[Value, Value]:
        """Whether the word being taken is one of the run's, and which."""
        if run == (0, 1, len(self._body.places)):
            return self._taken & ~self._among_pixels, self._place
        due, index = Signal.like(self._place, init=run.first, name="due"), Signal(range(run.terms))
        comes = self._taken & (self._place == due)
        with m.If(comes):
            m.d.sync += [due.eq(due + run.stride), index.eq(index + 1)]
            with m.If(index == run.terms - 1):
                m.d.sync += [due.eq(run.first), index.eq(0)]
        return comes, index

    def _compute(self, run: Run, arrival: data.View) -> Module:
        m = Module()
        program, rounds = self._design.datapath.arrivals[run], self._design.datapath.loop_length
        comes, index = self._follow(m, run)
        inputs = {
            ("element", (run, "code")): self._word,
            ("element", (run, "present")): self._word[ELEMENT_PRESENT_BIT],
            ("index", run.terms): index,
        }
        for number, value in build_program(m, program, inputs, pool=Pool(m, self._design, program)).items():
            m.d.comb += arrival[f"v{number}"].eq(value)

        # The counters move on a clock before the values that they go with.
        nearly = delayed(m, comes, "nearly", program.latency - 1, flag=True)
        first = delayed(m, ~index.any(), "first", program.latency - 1)
        m.d.sync += arrival.valid.eq(nearly)
        m.d.sync += arrival.buffer.eq(delayed(m, self._filling, "buffer", program.latency - 1))
        with m.If(nearly):
            m.d.sync += arrival.round.eq(arrival.round + 1)
            with m.If(arrival.round == rounds - 1):
                m.d.sync += [arrival.round.eq(0), arrival.slot.eq(arrival.slot + 1)]
            with m.If(first):
                m.d.sync += [arrival.round.eq(0), arrival.slot.eq(0)]
        return m
