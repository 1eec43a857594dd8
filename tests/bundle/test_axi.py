"""The AXI ports against cocotbext-axi, and the register port against golden."""

import dataclasses

import pytest

import pfgen as pf
from pfgen.interface.registers import Command, Control, Response, Status
from pfgen.sim.benches.axi import check_actions, check_writes_during_steps
from pfgen.sim.core import vectors
from pfgen.sim.core.stimulus import awkward_rows


def packets_of(design, steps):
    return tuple(map(design.encode, awkward_rows(design, steps)))


@pytest.mark.slow_cases("camera")
@pytest.mark.parametrize("name", ["plain", "camera"])
def test_streams_with_pauses(designs, name):
    check_actions(designs[name], vectors.testbench_actions(designs[name]))


def test_the_bench_notices_a_wrong_estimate(designs):
    (steps,) = vectors.testbench_actions(designs["plain"])
    wrong = dataclasses.replace(steps, packets=steps.packets[:1], estimates=(steps.estimates[0] ^ 1,))
    with pytest.raises(pf.CheckFailed, match="gave"):
        check_actions(designs["plain"], [wrong])


def test_every_kind_of_access(designs):
    design = designs["awkward"]
    recorder = vectors.Recorder(design)
    registers = recorder.golden.registers
    every = [register.address for register in registers]
    packets = packets_of(design, 16)

    # Each register's neighbours, and each address one bit away from a setting, so that no address bit is ignored.
    near = {address + 4 for address in every} | {registers.seed.address ^ 1 << bit for bit in range(2, 12)}
    for address in [*sorted(near - set(every)), *(r.address for r in registers if not r.writable)]:
        recorder.write(address, 0xFFFFFFFF)
        assert recorder.actions[-1].response == Response.SLVERR
        recorder.read(address)
    for strobes in (0b0001, 0b0110, 0b1000):
        recorder.write(registers.seed.address, 0x12345678 * strobes, strobes)
        recorder.write(registers.control.address, ~Control.PAUSE.value, strobes)
        recorder.read(registers.seed.address, registers.control.address)
    recorder.write(registers.command.address, Command.RESTART, 0b1110)
    recorder.write(registers.control.address, 0)

    for word, packet in zip([1 << 17, -1 << 31, (1 << 31) - 1, -3], packets, strict=False):
        for register in (*registers.parameters.values(), *registers.scheme_settings):
            recorder.write(register.address, word)
        recorder.steps((packet, packet))
    for index in (*range(design.particles + 1), 1 << 16):
        recorder.write(registers.particle_index.address, index)
        recorder.read(registers.particle_weight.address, *(r.address for r in registers.states.values()))
    recorder.read(*every)
    check_actions(design, recorder.actions)


def test_flags_stay_until_they_are_cleared():
    parameters = {"start_mean": 60, "q": 64, "r": 0.0625}
    design = pf.Design("growth", particles=16, lanes=1, outputs="mean", control="axi-lite", parameters=parameters)
    recorder = vectors.Recorder(design)
    status, command = recorder.golden.registers.status.address, recorder.golden.registers.command.address
    recorder.steps(tuple(design.encode({"y": y}) for y in [-16, 240, 240, 240, 240, 240, None, None]))
    recorder.read(status, status)
    assert recorder.actions[-1].word & Status.LOST
    recorder.write(command, Command.CLEAR_FLAGS)
    recorder.read(status, command)
    check_actions(design, recorder.actions)


def test_a_write_at_any_time_takes_effect_between_steps(designs):
    assert check_writes_during_steps(designs["awkward"], packets_of(designs["awkward"], 24)) >= 2


@pytest.mark.slow_cases("split", "disturbance")
@pytest.mark.parametrize(("scheme", "lanes"), [("imh", 2), ("network", 2), ("split", 1), ("disturbance", 1)])
def test_reseeding_and_reading_back_in_each_other_scheme(scheme, lanes):
    design = pf.Design("linear", particles=16, lanes=lanes, scheme=scheme, outputs="mean", control="axi-lite")
    recorder = vectors.Recorder(design)
    registers = recorder.golden.registers
    recorder.write(registers.seed.address, 0xC0FFEE)
    recorder.write(registers.command.address, Command.RESTART)
    recorder.steps(packets_of(design, 3))
    count, _ = recorder.golden.read(registers.particle_count.address)
    for index in (0, 1, count - 1, count):
        recorder.write(registers.particle_index.address, index)
        recorder.read(
            registers.particle_count.address, registers.particle_weight.address, registers.states["x"].address
        )
    check_actions(design, recorder.actions)
