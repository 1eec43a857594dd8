"""The covariance that marginalised states have in every particle, by step."""

import numpy as np
from amaranth.hdl import Const, Module, Mux, Signal, Value

from pfgen.core.estimator.common import CommonPart
from pfgen.graph.traced_model import SINGLE_ROWS, STEPS_A_ROW, CommonCovariance
from pfgen.hdl.lib.pipeline import delayed
from pfgen.hdl.lib.rom import Rom

ROW_CLOCKS = 3


def table_row(m: Module, common: CommonCovariance, step_ends: Value) -> Value:
    """`common.row` of the step in hand."""
    row = Signal(range(len(common.rows)), name="common_row")
    steps_in_row = Signal(range(STEPS_A_ROW))
    with m.If(step_ends & (row != len(common.rows) - 1)):
        with m.If((row < SINGLE_ROWS) | (steps_in_row == STEPS_A_ROW - 1)):
            m.d.sync += [row.eq(row + 1), steps_in_row.eq(0)]
        with m.Else():
            m.d.sync += steps_in_row.eq(steps_in_row + 1)
    return row


def row_of_step(m: Module, common: CommonCovariance, step: Value) -> Value:
    """`common.row` of `step`, ROW_CLOCKS later."""
    last_row = len(common.rows) - 1
    before = delayed(m, (step - 1)[: len(step)], "steps_before")
    shared = before.shift_right(STEPS_A_ROW.bit_length() - 1) + (SINGLE_ROWS - SINGLE_ROWS // STEPS_A_ROW)
    row = delayed(m, Mux(before < SINGLE_ROWS, before, shared), "unbounded_row")
    return delayed(m, Mux(row < last_row, row, last_row)[: last_row.bit_length()], "common_row")


def common_code(m: Module, part: CommonPart, row: Value, name: str) -> Value:
    """The part's code in `row`, which must have held for MEMORY_READ_CLOCKS."""
    if len(set(part.entries)) == 1:
        return Const(part.entries[0] << part.shift)
    m.submodules[f"common_{name}"] = table = Rom(np.array(part.entries))
    m.d.comb += table.index[0].eq(row)
    entry: Value = table.entry[0]
    return entry.shift_left(part.shift)
