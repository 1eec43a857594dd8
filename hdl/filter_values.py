"""The values that belong to the whole filter."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from pfgen.core.filter_values import fields_read, update_clocks
from pfgen.design import Design
from pfgen.formats.estimate import Flags
from pfgen.hdl.lib.timer import after
from pfgen.hdl.model.program import build_program, shared_signature
from pfgen.hdl.ports import filter_values_layout, packet_layout, shape_of


def build_update(
    m: Module,
    design: Design,
    stored: Mapping[Any, Value],
    summary: data.View,
    shared: wiring.PureInterface,
    estimate: data.View,
) -> dict[Any, Value]:
    """The update's outputs. It drives `estimate` with them and the `summary`. All that it reads must hold still."""
    update = design.datapath.update
    assert update is not None
    statistics = {source: summary[field] for source, field in fields_read(update, design.statistics).items()}
    outputs = build_program(m, update.program, {**stored, **statistics}, shared, steady=True)
    m.d.comb += [
        estimate.as_value().eq(summary),
        estimate["flags"].eq(summary["flags"] | Mux(outputs["saturated"], Flags.SATURATED, 0)),
        *(estimate[name].eq(outputs["field", name]) for name in update.fields),
    ]
    return outputs


class FilterValues(wiring.Component):
    """Updates the values from each `summary`, the estimator's word, and adds them to it as `estimate`.

    `ended` pulses with a step's last weighted particle, when `shared` still holds what the update needs of the step's
    readings. The step before must have been updated by then. `take` opens a step, and `visible` then holds each value
    as it was `delay` steps earlier; for a delay of 1, the update must be over before `take`.
    """

    def __init__(self, design: Design) -> None:
        assert design.datapath.update is not None
        self._design, self._update = design, design.datapath.update
        super().__init__(
            {
                "take": In(1),
                "ended": In(1),
                "shared": In(shared_signature(self._update.program)),
                "summary_valid": In(1),
                "summary": In(packet_layout(design.statistics.packet)),
                "valid": Out(1),
                "estimate": Out(packet_layout(design.output_packet)),
                "visible": Out(filter_values_layout(design)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, update = self._design, self._update
        summary = Signal.like(self.summary, reset_less=True, name="held_summary")
        with m.If(self.summary_valid):
            m.d.sync += summary.eq(self.summary)
        shared = shared_signature(update.program).create(path=("held",))
        with m.If(self.ended):
            m.d.sync += [getattr(shared, name).eq(getattr(self.shared, name)) for name in shared.signature.members]

        stored = {
            ("stored", name): Signal(shape_of(each), init=update.stored_start(name), name=f"stored{index}")
            for index, (name, each) in enumerate(update.stored.items())
        }
        outputs = build_update(m, design, stored, summary, shared, self.estimate)
        m.d.comb += self.valid.eq(after(m, self.summary_valid, "updated", update_clocks(update)))
        with m.If(self.valid):
            m.d.sync += [register.eq(outputs[key]) for key, register in stored.items()]
        for index, value in enumerate(design.system.values):
            m.d.comb += self.visible[f"s{index}"].eq(self._delayed(m, index, outputs["field", value.name]))
        return m

    def _delayed(self, m: Module, index: int, new: Value) -> Value:
        """Each register moves on once a step, at an event that follows the one before it whatever the stalls."""
        value = self._design.system.values[index]
        field = self._update.fields[value.name]
        for stage, event in enumerate([self.valid, *[self.ended] * (value.delay - 1), self.take]):
            register = Signal(shape_of(field), init=self._update.starts[value.name], name=f"value{index}_{stage}")
            with m.If(event):
                m.d.sync += register.eq(new)
            new = register
        return new
