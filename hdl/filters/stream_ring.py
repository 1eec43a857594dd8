"""The lanes' random streams, for every filter."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.filters import GAP, LANES_A_GROUP
from pfgen.design import Design
from pfgen.formats.random_streams import WORD_BITS
from pfgen.hdl.lib.latency import require_in_time
from pfgen.hdl.lib.lfsr import FedLfsr
from pfgen.hdl.lib.pacer import Pacer
from pfgen.hdl.lib.pipeline import copies
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.lib.timer import Timeline, after


class StreamRing(wiring.Component):
    """With each parent of the step that `start` opens, `words` has the next word of each of that `filter`'s streams.

    A stream's state is two words. They shift from a RAM into an LFSR in the two clocks before a step's first parent,
    and out again in the two after its last, into the RAM of the *next* LFSR. So the streams move round a ring, by one
    place a step, and a restart can pour each `seed` in at one point: no lane needs a multiplexer or a wire for that.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._timing = design, design.interleaved
        self._plan = self._timing.interleaving
        inputs = {"start": In(1), "begin": In(1), "filter": In(range(design.filters)), "seed": In(WORD_BITS)}
        super().__init__({**inputs, "words": Out(WORD_BITS).array(self._plan.lane_streams)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control = self._control(m)
        groups = copies(m, control, -(-len(self.words) // LANES_A_GROUP), "control")
        for place, word in enumerate(self.words):
            own = control.shape()(groups[place // LANES_A_GROUP])
            m.submodules[f"lfsr{place}"] = stream = Module()
            stream.submodules.states = states = ram(WORD_BITS, 2 * self._design.filters)
            stream.submodules.register = lfsr = FedLfsr()
            saved = self.words[place - 1] if place else Mux(own.seeding, self.seed, self.words[-1])
            write(stream, states, own.save_at, saved, own.save)
            stream.d.comb += [
                lfsr.given.eq(read(stream, states, own.load_at, "stored", self._plan.read_clocks)),
                lfsr.load.eq(own.load),
                lfsr.advance.eq(own.shift),
                word.eq(lfsr.word),
            ]
        return m

    def _control(self, m: Module) -> data.View:
        """What every stream is to do in the next clock."""
        design, timing, plan = self._design, self._timing, self._plan
        step = Timeline(m, self.start, timing.spacing)
        first, last = timing.first_parent - 1, timing.last_parent - 1
        reading = first - GAP - plan.read_clocks
        require_in_time("A saved stream", ready=last + GAP + 1, needed=timing.loop + reading)
        m.submodules.pacer = pacer = Pacer(design.per_lane, design.datapath.interval)
        m.d.comb += pacer.start.eq(step.at(first - Pacer.latency))

        # While seeding, the ring is one long delay line. Its last two clocks write each stream's two words in order.
        seeded = plan.seeded(plan.lone_streams + plan.lane_streams) - 1
        seeding, half = Signal(), Signal()
        m.d.sync += [seeding.eq(self.begin | (seeding & ~after(m, self.begin, "seeded", seeded))), half.eq(~half)]
        with m.If(self.begin):
            m.d.sync += half.eq(seeded % 2)

        load_at = Cat(step.at(reading + 1), step.carry(self.filter, 0, reading, "loading"))
        save_at = Cat(step.at(last + 2), step.carry(self.filter, 0, last + 1, "saving"))
        addresses = dict.fromkeys(("load_at", "save_at"), len(load_at))
        control = Signal(data.StructLayout({"seeding": 1, "load": 1, "save": 1, "shift": 1, **addresses}))
        load = seeding | step.at(first - 2) | step.at(first - 1)
        m.d.comb += [
            control.seeding.eq(seeding),
            control.load.eq(load),
            control.save.eq(seeding | step.at(last + 1) | step.at(last + 2)),
            control.shift.eq(load | pacer.valid | step.at(last + 1)),
            control.load_at.eq(Mux(seeding, Cat(~half, self.filter), load_at)),
            control.save_at.eq(Mux(seeding, Cat(half, self.filter), save_at)),
        ]
        return control
