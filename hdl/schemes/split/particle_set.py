"""One of the split scheme's two sets."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.linear_weights import WEIGHT_BITS, sum_width
from pfgen.hdl.lib.latency import require_latency
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.schemes.parts.parent_search import ParentSearch
from pfgen.schemes.split import UNIFORM_BITS, draw_clocks, set_size


class ParticleSet(wiring.Component):
    """Holds half of `particles` with their cumulative weights, and draws among them by weight, one a clock.

    Each `add` enters the particle in `slot`, with its linear `weight`. From the clock after `add_last`, `total` is
    their sum; from the one after that, `parent` is the slot that `uniform` draws, `latency` clocks later.
    """

    def __init__(self, particles: int) -> None:
        self._particles = particles
        self._size = set_size(particles)
        self.latency = draw_clocks(particles)
        super().__init__(
            {
                "add": In(1),
                "add_last": In(1),
                "slot": In(range(particles)),
                "weight": In(WEIGHT_BITS),
                "total": Out(sum_width(self._size)),
                "uniform": In(UNIFORM_BITS),
                "parent": Out(range(particles)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.search = search = ParentSearch(self._size, len(self.total))
        m.submodules.members = members = ram(range(self._particles), self._size)
        require_latency("A set's draw", stated=self.latency, built=2 + search.latency + MEMORY_READ_CLOCKS)

        place = Signal(range(self._size))
        empty = Signal(init=1)
        with m.If(self.add):
            m.d.sync += [
                place.eq(Mux(self.add_last, 0, place + 1)),
                empty.eq(self.add_last),
                self.total.eq(Mux(empty, 0, self.total) + self.weight),
            ]

        # The total is wider than a multiplier. A target below the total never finds a member without weight.
        low = delayed(m, (self.total[:UNIFORM_BITS] * self.uniform)[UNIFORM_BITS:], "low_product")
        high = delayed(m, self.total[UNIFORM_BITS:] * self.uniform, "high_product")
        write(m, members, place, self.slot, self.add)
        m.d.comb += [
            search.key_valid.eq(delayed(m, self.add, "key_valid", flag=True)),
            search.key_last.eq(delayed(m, self.add_last, "key_last", flag=True)),
            search.key.eq(self.total),
            search.target.eq(delayed(m, high + low, "target")),
            self.parent.eq(read(m, members, search.parent[0], "member")),
        ]
        return m
