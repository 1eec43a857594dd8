"""The filter values of several filters."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.filter_values import update_clocks
from pfgen.core.input_packet import FILTER
from pfgen.design import Design
from pfgen.hdl.filter_values import build_update
from pfgen.hdl.filters.memory import FilterMemory, admitted_signature
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.timer import Timeline
from pfgen.hdl.model.program import shared_reads, shared_signature
from pfgen.hdl.ports import filter_values_layout, packet_layout, shape_of


class InterleavedValues(wiring.Component):
    """Updates a filter's values from its `summary`, the estimator's word, and adds them to that as `estimate`.

    Both keep the step's schedule, as does `shared`, which is the step logic's. `visible` holds from `start` until the
    next. A filter's record is read when its step is taken, travels with the step, and is written back at the end.
    """

    def __init__(self, design: Design) -> None:
        assert design.datapath.update is not None
        self._design, self._update = design, design.datapath.update
        super().__init__(
            {
                "admitted": In(admitted_signature(design)),
                "shared": In(shared_signature(self._update.program)),
                "summary": In(packet_layout(design.statistics.packet)),
                "estimate": Out(packet_layout(design.output_packet)),
                "visible": Out(filter_values_layout(design)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, update, admitted, timing = self._design, self._update, self.admitted, self._design.interleaved
        values = design.system.values
        step = Timeline(m, delayed(m, admitted.take, "start", flag=True), timing.spacing)
        summarised = timing.estimate_clock - update_clocks(update)

        fields = {f"stored{index}": shape_of(each) for index, each in enumerate(update.stored.values())}
        first: dict[str, int | list[int]] = dict(zip(fields, map(update.stored_start, update.stored), strict=True))
        for index, value in enumerate(values):
            fields[f"recent{index}"] = data.ArrayLayout(shape_of(update.fields[value.name]), value.delay)
            first[f"recent{index}"] = [update.starts[value.name]] * value.delay
        layout = data.StructLayout(fields)
        memory = FilterMemory(m, design, layout.size, "values")
        record, recalled = Signal(layout, reset_less=True), memory.recall(admitted, layout.const(first).as_value())
        with m.If(admitted.take):
            m.d.sync += record.eq(recalled)
        m.d.comb += [self.visible[f"s{index}"].eq(record[f"recent{index}"][0]) for index in range(len(values))]

        before = layout(step.carry(record, 0, summarised + 1, "record"))
        summary = self.summary.shape()(step.carry(self.summary, summarised, summarised + 1, "summary"))
        shared = shared_signature(update.program).create(path=("held",))
        for name, (op, _) in shared_reads(update.program).items():
            ready = design.datapath.shared.slots[op].registered
            m.d.comb += getattr(shared, name).eq(step.carry(getattr(self.shared, name), ready, summarised + 1, name))
        stored = {("stored", name): before[f"stored{index}"] for index, name in enumerate(update.stored)}
        outputs = build_update(m, design, stored, summary, shared, self.estimate)

        after = Signal(layout)
        m.d.comb += [after[f"stored{index}"].eq(outputs[key]) for index, key in enumerate(stored)]
        for index, value in enumerate(values):
            older = list(before[f"recent{index}"])[1:]
            m.d.comb += after[f"recent{index}"].eq(Cat(*older, self.estimate[value.name]))
        number = step.carry(admitted.packet[FILTER], 0, timing.estimate_clock, "filter")
        memory.keep(number, after, step.at(timing.estimate_clock))
        return m
