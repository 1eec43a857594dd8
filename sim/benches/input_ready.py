"""An exported core's `s_axis_tready` must come from its registers alone."""

from typing import Any

from cocotb.triggers import Timer
from cocotb.types import Logic

from pfgen.design import Design
from pfgen.hdl.verilog.export import verilog
from pfgen.interface.ports import ports
from pfgen.sim.block.harness import run_coroutine
from pfgen.sim.simulator.simulators import TOP

_TRIALS = [(valid, last) for valid in "01" for last in "01X"]


def ready_by_clock(design: Design, script: list[tuple[str, str, str]]) -> list[set[str]]:
    """Drive (ARESETn, TVALID, TLAST) from `script`, a row a clock. Return what TREADY was within each clock.

    Between the clock's edges, TVALID and TLAST take every value, X included. So each set must have one member.
    """
    inputs = [port.name for port in ports(design) if port.is_input]
    seen: list[set[str]] = run_coroutine(verilog(design, TOP), _probe, inputs, script)
    return seen


async def _probe(dut: Any, inputs: list[str], script: list[tuple[str, str, str]]) -> list[set[str]]:
    async def ready_with(valid: str, last: str) -> str:
        dut.s_axis_tvalid.value, dut.s_axis_tlast.value = Logic(valid), Logic(last)
        await Timer(1, "ns")
        return str(dut.s_axis_tready.value)

    for name in inputs:
        getattr(dut, name).value = int(name == "m_axis_tready")
    seen = []
    for running, valid, last in script:
        dut.aclk.value, dut.aresetn.value = 0, Logic(running)
        seen.append({await ready_with(*trial) for trial in [*_TRIALS, (valid, last)]})
        dut.aclk.value = 1
        await Timer(1, "ns")
    return seen
