"""Builds a scheduled program as a pipeline."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from pfgen.compiler.ir import Op
from pfgen.compiler.schedule import Program
from pfgen.design import Design
from pfgen.hdl.model import operators
from pfgen.hdl.ports import shape_of


def shared_signature(program: Program) -> wiring.Signature:
    """The values that a program reads from the step logic."""
    return wiring.Signature({shared_name(op): Out(shape_of(op.format)) for op in program.outside})


def shared_name(op: Op) -> str:
    return f"value{op.number}"


def state_fields(design: Design, state: data.View) -> dict[tuple[str, str], Value]:
    """A particle's fields, by the name that programs give them."""
    return {("state", name): state[f"s{index}"] for index, name in enumerate(design.datapath.states)}


def build_program(
    m: Module,
    program: Program,
    inputs: Mapping[Any, Value],
    shared: wiring.PureInterface | None = None,
    *,
    pixels: wiring.PureInterface | None = None,
    steady: bool = False,
) -> dict[Any, Value]:
    """The program's outputs, `program.latency` clocks after its inputs.

    If the inputs hold `steady`, no value has to wait for another, and each output comes as soon as it can.
    """
    taps: dict[Op, list[Value]] = {}

    def read(op: Op, stage: int) -> Value:
        if op.kind == "constant":
            return Const(op.low, shape_of(op.format))
        if op in program.outside:
            return getattr(shared, shared_name(op))
        slot, line = program.slots[op], taps[op]
        wait = (min(stage, slot.registered) if steady else stage) - slot.ready
        while len(line) <= wait:
            register = Signal(shape_of(op.format), reset_less=True, name=f"{op.kind}{op.number}_{len(line)}")
            m.d.sync += register.eq(line[-1])
            line.append(register)
        return line[wait]

    for op, slot in program.slots.items():
        if op.kind != "constant":
            args = [read(arg, slot.stage) for arg in op.args]
            result = Signal(shape_of(op.format), name=f"{op.kind}{op.number}")
            m.d.comb += result.eq(inputs[op.source] if op.kind == "input" else operators.build(m, op, args, pixels))
            taps[op] = [result]
    return {key: read(op, program.latency) for key, op in program.outputs.items()}
