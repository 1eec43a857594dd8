"""Steps through the registers of `--control cpu`, also while the streams are at work."""

import pytest

import pfgen as pf
from pfgen.interface.registers import Command, Status, StepCommand, StepStatus
from pfgen.sim.benches.axi import check_actions, check_steps_from_both_sides
from pfgen.sim.core import vectors


@pytest.fixture(scope="module")
def design():
    return pf.Design("linear", particles=16, lanes=1, outputs="mean", control="cpu")


def test_early_writes_are_refused_and_a_restart_drops_a_step(design):
    recorder = vectors.Recorder(design)
    registers, packet = recorder.golden.registers, design.encode({"y": 1.0})
    step = registers.step
    every = [registers.status.address, registers.steps.address, *(register.address for register in step)]

    def expect(status, step_status):
        recorder.read(*every)
        assert [recorder.golden.read(r.address)[0] for r in (registers.status, step.status)] == [status, step_status]

    recorder.write(step.command.address, StepCommand.RELEASE)
    recorder.write(step.input.address, 0xFFFFFFFF)
    expect(0, 0)
    recorder.send(step, packet)
    expect(Status.BUSY, StepStatus.SENT | StepStatus.DONE)
    recorder.send(step, design.encode({"y": -5.0}))
    expect(Status.BUSY, StepStatus.SENT | StepStatus.DONE | StepStatus.REFUSED)
    recorder.write(step.command.address, StepCommand.RELEASE)
    expect(0, 0)

    recorder.write(step.command.address, StepCommand.SEND)
    expect(Status.BUSY, StepStatus.SENT | StepStatus.DONE)
    recorder.write(registers.command.address, Command.RESTART)
    expect(0, 0)
    recorder.steps((packet,))
    check_actions(design, recorder.actions)


def test_each_estimate_goes_back_the_way_that_its_step_came(design):
    streamed, written = ([design.encode({"y": sign * y / 4}) for y in range(1, 9)] for sign in (1, -1))
    order = check_steps_from_both_sides(design, streamed, written[:4])
    assert "stream, registers, stream" in ", ".join(order)
