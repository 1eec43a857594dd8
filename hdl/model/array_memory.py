"""The memories from which the slots of a sum read a long array."""

import math

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data

from pfgen.compiler.body import Run
from pfgen.compiler.ir import Op
from pfgen.compiler.op_payloads import Stored
from pfgen.compiler.schedule import cost_of
from pfgen.design import Design
from pfgen.hdl.lib.ram import ram, read, write
from pfgen.hdl.ports import shape_of


def buffer_bits(design: Design) -> int:
    """There is a buffer for the arriving elements, and one for each step whose particles are still being weighed."""
    if design.filters == 1:
        return 1
    steps = math.ceil(design.latency_cycles / design.cycles_per_step)
    return steps.bit_length()


def arrival_layout(design: Design, run: Run) -> data.StructLayout:
    """What is computed from an element, `v0`, `v1` and so on, with the slot and the round of its term."""
    datapath = design.datapath
    rounds = min(datapath.loop_length, run.terms)
    place = {"slot": range(math.ceil(run.terms / rounds)), "round": range(rounds), "buffer": buffer_bits(design)}
    values = {f"v{number}": shape_of(op.format) for number, op in datapath.arrivals[run].outputs.items()}
    return data.StructLayout({"valid": 1, **place, **values})


def element_memory(m: Module, op: Op, arrival: data.View, position: Value, buffer: Value) -> Value:
    """One slot's copy of one value, for each of its rounds and each buffer. Returns what `op` reads of it."""
    stored, bits = op.payload(Stored), len(arrival.buffer)
    position_bits = (stored.terms - 1).bit_length()
    m.submodules[f"elements{op.number}"] = words = ram(shape_of(op.format), stored.terms << bits)
    address = Cat(arrival.buffer, arrival.round[:position_bits])
    write(m, words, address, arrival[f"v{stored.value}"], arrival.valid & (arrival.slot == stored.slot))
    return read(m, words, Cat(buffer[:bits], position[:position_bits]), "element", cost_of(op).registers)
