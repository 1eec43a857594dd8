"""Several filters, at the pins and in the registers."""

import itertools

import pytest

import pfgen as pf
from pfgen.golden.analysis.bounds import check_programs
from pfgen.interface.ports import ports
from pfgen.sim.benches.axi import check_actions, check_steps_from_both_sides, check_writes_during_steps
from pfgen.sim.core import vectors
from pfgen.sim.core.stimulus import awkward_rows


class Opened(pf.Model):
    x = pf.State(-8, 8)
    x0 = pf.Input(-4, 4)
    y = pf.Observation(-9, 9)

    def start(self):
        return {"x": pf.Normal(self.x0, 0.3)}

    def move(self):
        return {"x": pf.Normal(self.x / 2 + pf.cos(self.step), 0.3)}

    def observe(self):
        return {"y": pf.Normal(self.x, 0.5)}


def test_what_start_reads_is_needed_only_by_a_filters_first_step_and_its_restarts():
    design = pf.Design(Opened, particles=16, lanes=1, filters=2)
    check_programs(design, list(awkward_rows(design, 16)))
    with pf.connect(design, "golden") as core:
        core.step({"filter": 0, "x0": 1})
        core.step({"filter": 0})
        for values in ({"filter": 1}, {"filter": 0, "restart": 1}):
            with pytest.raises(pf.PfgenError, match="x0 is missing"):
                core.step(values)


def test_the_filters_number_is_tid_and_no_part_of_tdata(designs):
    widths, alone = ({port.name: port.width for port in ports(designs["several"].replace(filters=k))} for k in (3, 1))
    restart = 8
    assert widths == alone | {"s_axis_tid": 2, "m_axis_tid": 2, "s_axis_tdata": alone["s_axis_tdata"] + restart}
    assert designs["several"].encode({"filter": 2})[0] >> widths["s_axis_tdata"] == 2


@pytest.mark.parametrize("values", [{}, {"filter": 3}, {"filter": 0.5}, {"filter": 0, "restart": 2}])
def test_a_step_must_name_one_of_the_filters(designs, values):
    with pytest.raises(pf.PfgenError, match=r"The input (filter|restart) "):
        designs["several"].encode(values)


def test_drawn_steps_come_in_any_order_with_restarts(designs):
    rows = list(awkward_rows(designs["several"], 50))
    numbers = [row["filter"] for row in rows]
    assert set(itertools.pairwise(numbers)) == {(a, b) for a in range(3) for b in range(3)}
    assert 2 <= sum(row["restart"] for row in rows) <= 15


def test_verify_measures_the_period_between_different_filters(designs):
    design = designs["several"].replace(control="none", stream_bytes=4)
    result = pf.verify(design, steps=20, simulator="icarus")
    assert (result.mismatches, result.latency_cycles) == (0, design.latency_cycles)
    assert result.shortest_period == result.cycles_per_step == design.cycles_per_step < design.timing.repeat_period


@pytest.mark.slow
@pytest.mark.parametrize("stream_bytes", [None, 4])
def test_streams_and_registers_against_cocotbext_axi(stream_bytes):
    design = pf.Design("growth", particles=16, lanes=1, filters=4, control="cpu", stream_bytes=stream_bytes)
    packets = tuple(map(design.encode, awkward_rows(design, 24)))
    check_actions(design, vectors.testbench_actions(design))
    assert "registers, stream" in ", ".join(check_steps_from_both_sides(design, packets[:18], packets[18:]))
    check_writes_during_steps(design, packets)
