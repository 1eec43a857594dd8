"""A copy of one step's weighted particles, for reading back."""

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.design import Design
from pfgen.formats.hard_blocks import MEMORY_READ_CLOCKS
from pfgen.formats.log_weights import CARRIED_LOG_WEIGHT
from pfgen.hdl.estimator.conversion import convert
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.ram import ram
from pfgen.hdl.ports import shape_of, state_layout, weighted_signature
from pfgen.interface.registers import WORD


class Snapshot(wiring.Component):
    """After `capture`, keeps the `weighted` particles up to the next `last`. Every scheme has that stream.

    Steps of several filters overlap, so there it keeps each step whose first particles come while `capture` is high.

    `count` is zero while `capturing`. `particle` is number `index`, in the order of clocks and then of lanes, `latency`
    clocks later, with its states in the formats of their fields. It is zero from `count` up.
    """

    def __init__(self, design: Design) -> None:
        self._lanes = design.lanes
        self._overlapping = design.filters > 1
        self._rows = design.scheme.weighted_per_lane(design.sizes)[1]
        self._layout = data.StructLayout({"state": state_layout(design), "log_weight": shape_of(CARRIED_LOG_WEIGHT)})
        self._formats = [(design.datapath.states[name], field) for name, field in design.datapath.state_fields.items()]
        self._conversion_clocks = int(any(stored != field for stored, field in self._formats))
        self.latency = MEMORY_READ_CLOCKS + self._conversion_clocks + 1
        fields = data.StructLayout({f"s{i}": shape_of(field) for i, (_, field) in enumerate(self._formats)})
        super().__init__(
            {
                "weighted": In(weighted_signature(design)),
                "capture": In(1),
                "capturing": Out(1),
                "count": Out(range(self._rows * self._lanes + 1)),
                "index": In(WORD.width),
                "particle": Out(data.StructLayout({"state": fields, "log_weight": shape_of(CARRIED_LOG_WEIGHT)})),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        weighted = self.weighted
        row_layout = data.ArrayLayout(self._layout, self._lanes)
        m.submodules.rows = rows = ram(row_layout, self._rows)
        writer, reader = rows.write_port(), rows.read_port()

        filled = Signal(range(self._rows + 1))
        joining = self._joins(m) if self._overlapping else Const(0)
        m.d.comb += [
            writer.en.eq(weighted.valid & (self.capturing | joining)),
            writer.addr.eq(Mux(joining, 0, filled)),
            writer.data.eq(Cat(Cat(weighted.state[lane], weighted.log_weight[lane]) for lane in range(self._lanes))),
            self.count.eq(Mux(self.capturing, 0, filled * self._lanes)),
        ]
        with m.If(joining if self._overlapping else self.capture):
            m.d.sync += [self.capturing.eq(1), filled.eq(joining)]
        with m.Elif(writer.en):
            m.d.sync += [self.capturing.eq(~weighted.last), filled.eq(filled + 1)]

        lane_bits = (self._lanes - 1).bit_length()
        m.d.comb += reader.addr.eq(self.index[lane_bits:])
        row = Array(particle.as_value() for particle in row_layout(delayed(m, reader.data, "row")))
        lane = delayed(m, self.index[:lane_bits], "lane", MEMORY_READ_CLOCKS) if lane_bits else 0
        low, high = self.index[: len(self.count)], self.index[len(self.count) :]
        exists = delayed(m, (low < self.count) & ~high.any(), "exists", self.latency - 1, flag=True)
        chosen = self._layout(delayed(m, row[lane], "chosen", self._conversion_clocks))
        states = (convert(chosen.state[f"s{i}"], *formats) for i, formats in enumerate(self._formats))
        m.d.sync += self.particle.eq(Mux(exists, Cat(*states, chosen.log_weight), 0))
        return m

    def _joins(self, m: Module) -> Value:
        """High with the first particles of a step that is to be kept."""
        weighted, is_first = self.weighted, Signal(init=1)
        with m.If(weighted.valid):
            m.d.sync += is_first.eq(weighted.last)
        return weighted.valid & is_first & self.capture
