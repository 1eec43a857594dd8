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
from pfgen.hdl.model.pool import Pool
from pfgen.hdl.ports import shape_of


def shared_reads(program: Program) -> dict[str, tuple[Op, int]]:
    """The values that a program reads from the step logic, by port.

    Each stage that reads one has its own port, since the stages may be at work on different filters' steps.
    """
    reads = [(arg, slot.stage) for op, slot in program.slots.items() for arg in op.args]
    reads += [(op, program.latency) for op in program.outputs.values()]
    return {_port_name(op, stage): (op, stage) for op, stage in reads if op in program.outside}


def shared_signature(program: Program) -> wiring.Signature:
    return wiring.Signature({name: Out(shape_of(op.format)) for name, (op, _) in shared_reads(program).items()})


def _port_name(op: Op, stage: int) -> str:
    return f"{shared_name(op)}_at_{stage}"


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
    pool: Pool | None = None,
    steady: bool = False,
    prompt: bool = False,
) -> dict[Any, Value]:
    """The program's outputs, `program.latency` clocks after its inputs.

    If the inputs hold `steady`, no value has to wait for another, and each output comes as soon as it can. With
    `prompt` they come that soon even if the inputs do not hold.
    """
    taps: dict[Op, list[Value]] = {}

    def read(op: Op, stage: int) -> Value:
        if op.kind == "constant":
            return Const(op.low, shape_of(op.format))
        if op in program.outside:
            return getattr(shared, _port_name(op, stage))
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
            if op.kind == "input":
                m.d.comb += result.eq(inputs[op.source])
            else:
                m.d.comb += result.eq(operators.build(m, op, args, slot.ready - slot.stage, pool))
            taps[op] = [result]
    stages = {op: slot.registered for op, slot in program.slots.items()} if prompt else {}
    return {key: read(op, stages.get(op, program.latency)) for key, op in program.outputs.items()}
