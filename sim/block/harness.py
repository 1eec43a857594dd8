"""Simulating the exported Verilog of any component under cocotb.

Clock 0 finds every register at its initial value. The outputs of a clock are those just before its rising edge, so a
combinational output answers in the same clock and a registered one in the next. The input `rst` is the reset.
`pfgen.sim.block.pins.Pins` says how ports are named.

    trace = run_block(Pacer(count=4), {"start": [1]}, clocks=8)
    trace.when("valid").expect({"slot": [0, 1, 2, 3], "last": [0, 0, 0, 1]})
"""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike

from pfgen.hdl.verilog.export import convert
from pfgen.sim.block.pins import Pins
from pfgen.sim.block.trace import Trace
from pfgen.sim.core import drivers
from pfgen.sim.simulator import simulators
from pfgen.sim.simulator.session import Driver, Session, simulate

_BENCH = """
module {top};
    reg clock = 0;
    reg [{inputs}:0] stimulus /* verilator public_flat_rw */;
    reg [{outputs}:0] response /* verilator public_flat_rd */;
    wire [{outputs}:0] outputs;
    pfgen_block block(.clock(clock), .inputs(stimulus), .outputs(outputs));
    always #{half_period} clock = !clock;
    always @(posedge clock) response <= outputs;
endmodule
"""


class _Packed(wiring.Component):
    """A component with all its inputs in one word and all its outputs in another."""

    clock: Signal
    inputs: Signal
    outputs: Signal

    def __init__(self, component: wiring.Component) -> None:
        self._component = component
        self._domain = ClockDomain("sync")
        self.input_pins = Pins(component, In, {"rst": self._domain.rst})
        self.output_pins = Pins(component, Out, {})
        super().__init__({"clock": In(1), "inputs": In(self.input_pins.width), "outputs": Out(self.output_pins.width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = self._domain
        m.submodules.dut = self._component
        m.d.comb += [
            self._domain.clk.eq(self.clock),
            self.input_pins.value.eq(self.inputs),
            self.outputs.eq(self.output_pins.value),
        ]
        return m


class Block:
    """A component in a running simulator, for a bench whose next inputs depend on the outputs so far."""

    def __init__(self, session: Session, inputs: Pins, outputs: Pins) -> None:
        self._session = session
        self._inputs = inputs
        self._outputs = outputs
        self.clock = 0

    def run(self, stimulus: Mapping[str, ArrayLike], clocks: int | None = None) -> Trace:
        """Go on for `clocks` clocks, or for as long as the longest array. Inputs that are not named are zero."""
        count = self._inputs.clocks_in(stimulus) if clocks is None else clocks
        self._session.send(self._inputs.pack(stimulus, count))
        text = "".join(self._session.receive()).encode()
        digits = np.frombuffer(text, np.uint8).reshape(count, self._outputs.width)[:, ::-1]
        self.clock += count
        return Trace(self._outputs, digits, np.arange(self.clock - count, self.clock))

    def tick(self, inputs: Mapping[str, ArrayLike]) -> dict[str, Any]:
        """Run one clock, and return its outputs as ints and lists."""
        return {name: values.tolist()[0] for name, values in self.run(inputs, 1).items()}


@contextlib.contextmanager
def open_block(
    component: wiring.Component, *, simulator: str = "icarus", waveform: str | Path | None = None
) -> Iterator[Block]:
    """Export `component`, and start a simulation of it. `waveform` names a VCD file to write."""
    packed = _Packed(component)
    bench = _BENCH.format(
        top=simulators.TOP,
        inputs=packed.input_pins.width - 1,
        outputs=packed.output_pins.width - 1,
        half_period=drivers.CLOCK_NS // 2,
    )
    build = simulators.build(convert(packed, "pfgen_block") + bench, simulator, waveform=waveform is not None)
    with simulate(build, drivers.drive_block, waveform=None if waveform is None else Path(waveform)) as session:
        yield Block(session, packed.input_pins, packed.output_pins)


def run_block(
    component: wiring.Component,
    stimulus: Mapping[str, ArrayLike],
    *,
    clocks: int | None = None,
    simulator: str = "icarus",
    waveform: str | Path | None = None,
) -> Trace:
    """Drive `component` from arrays that have one row a clock, and return its outputs.

    A value with no time axis is held, and an array shorter than `clocks` is followed by zeros.
    """
    with open_block(component, simulator=simulator, waveform=waveform) as block:
        return block.run(stimulus, clocks)


def run_coroutine(design: wiring.Component | str, coroutine: Driver, *arguments: Any, simulator: str = "icarus") -> Any:
    """Return `await coroutine(dut, *arguments)`, run by cocotb on a component or on Verilog whose top is `TOP`.

    The coroutine drives the clock itself. It must be a function of an importable module, and its arguments and result
    must pickle.
    """
    verilog = design if isinstance(design, str) else convert(design, simulators.TOP)
    build = simulators.build(verilog, simulator, public=True)
    with simulate(build, drivers.drive_with, coroutine, *arguments) as session:
        return session.receive()
