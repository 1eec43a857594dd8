"""Golden's register port means what the map says."""

import math

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.exact.control import GoldenControl
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.registers import WORD, Command, Control, RegisterMap

READINGS = [0.5, 4.0, 1.0, 9.0, 2.0, 0.1]


def growth(**options):
    return pf.Design("growth", particles=64, lanes=2, control="axi-lite", **options)


def estimates(core, readings=READINGS):
    return [core.step_packet(core.design.encode({"y": y})) for y in readings]


def write(core, register, value):
    core.write(register.address, WORD.wrap(register.format.encode(value)))


def read(core, register):
    return register.format.decode(register.format.wrap(core.read(register.address)[0]))


def test_the_map_keeps_its_released_addresses():
    assert {register.name: register.address for register in RegisterMap(growth(scheme="iimh"))} == {
        "IDENTITY": 0x000,
        "DESIGN_HASH": 0x004,
        "STATUS": 0x008,
        "STEPS": 0x00C,
        "COMMAND": 0x010,
        "CONTROL": 0x014,
        "SEED": 0x018,
        "PARTICLE_COUNT": 0x100,
        "PARTICLE_STEP": 0x104,
        "PARTICLE_INDEX": 0x108,
        "PARTICLE_LOG_WEIGHT": 0x10C,
        "LOG2_T1": 0x200,
        "LOG2_T2": 0x204,
        "STATE_X": 0x400,
        "PARAMETER_Q": 0x800,
        "PARAMETER_R": 0x804,
        "PARAMETER_START_MEAN": 0x808,
    }


def test_a_restart_equals_a_core_built_with_the_written_values():
    core = GoldenControl(growth(scheme="iimh"))
    before = estimates(core)
    registers = core.registers
    write(core, registers.seed, 77)
    write(core, registers.parameters["q"], 2.5)
    write(core, registers.parameters["start_mean"], -7)
    write(core, registers.scheme_settings[0], math.log2(2))
    write(core, registers.scheme_settings[1], math.log2(0.25))
    write(core, registers.command, Command.RESTART)
    assert read(core, registers.steps) == 0

    built = growth(scheme="iimh:t1=2,t2=0.25", seed=77, parameters={"q": 2.5, "start_mean": -7})
    assert estimates(core) == estimates(GoldenFilter(built)) != before
    assert read(core, registers.steps) == len(READINGS)


def test_a_parameter_acts_from_the_next_step_and_a_seed_waits_for_a_restart():
    untouched, reseeded, tuned = cores = [GoldenControl(growth()) for _ in range(3)]
    for core in cores:
        estimates(core)
    write(reseeded, reseeded.registers.seed, 1)
    write(tuned, tuned.registers.parameters["r"], 50)
    assert estimates(untouched, [3.0]) == estimates(reseeded, [3.0]) != estimates(tuned, [3.0])


@pytest.mark.parametrize("scheme", ["systematic", "imh", "network"])
def test_frozen_particles_give_their_steps_mean(scheme):
    core = GoldenControl(growth(scheme=scheme))
    registers = core.registers
    estimate = core.design.decode(estimates(core)[-1])
    write(core, registers.control, Control.FREEZE)
    estimates(core)
    assert read(core, registers.particle_step) == len(READINGS)

    states, weights = [], []
    for index in range(int(read(core, registers.particle_count))):
        write(core, registers.particle_index, index)
        states.append(read(core, registers.states["x"]))
        weights.append(2 ** read(core, registers.particle_weight))
    assert np.average(states, weights=weights) == pytest.approx(estimate["x"], abs=0.02)
