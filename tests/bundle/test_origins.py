"""A core whose fields have an origin, and whose particles store more bits than its ports carry."""

import re
from pathlib import Path

import pytest

import pfgen as pf
from pfgen.golden.exact.control import GoldenControl
from pfgen.interface.registers import WORD


class Creep(pf.Model):
    """Its states move by far less than a step of their fields."""

    x = pf.State(-64, 64)
    heading = pf.Angle()
    y = pf.Observation(-64, 64)

    def start(self):
        return {"x": pf.Uniform(-2, 2), "heading": pf.Uniform(-3, 3)}

    def move(self):
        return {"x": pf.Normal(self.x, 1e-5), "heading": pf.Normal(self.heading, 1e-6)}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}


def test_state_registers_keep_the_released_units(tmp_path, shell):
    design = pf.Design(Creep, particles=16, lanes=1, outputs="heaviest", control="axi-lite")
    core = GoldenControl(design)
    registers = core.registers
    assert registers.states["x"].format.lsb == 2**-11 > design.datapath.states["x"].lsb

    heaviest = design.decode(core.step_packet(design.encode({"y": 1.0}))).values
    particles = []
    for index in range(design.particles):
        core.write(registers.particle_index.address, index)
        particles.append([r.format.decode(r.format.wrap(core.read(r.address)[0])) for r in registers.states.values()])
    assert [heaviest["x_heaviest"], heaviest["heading_heaviest"]] in particles

    pf.generate(design, tmp_path, name="t")
    assert "PASS" in shell("iverilog t_tb.v t.v && vvp a.out", cwd=tmp_path)


def test_every_file_gives_the_origins(unusual_designs, tmp_path, monkeypatch, shell):
    monkeypatch.chdir(tmp_path)
    design = unusual_designs["far"]
    pf.generate(design, ".", name="t")
    assert "PASS" in shell("iverilog t_tb.v t.v && vvp a.out")

    origin = design.input_packet["y"].format.offset
    assert origin == pytest.approx(1e7, abs=16)
    for file in ("t.md", "t.v", "t_example.v"):
        text = Path(file).read_text("utf-8")
        assert re.search(rf"\by\b.*origin {origin!r}", text)
        assert "9999996 to 10000012" in text

    home = GoldenControl(design).registers.parameters["home"]
    word = "t_to_register(10000001.5 - T_ORIGIN_PARAMETER_HOME, T_UNIT_PARAMETER_HOME)"
    wanted = WORD.wrap(home.format.encode(10000001.5))
    assert home.format.decode(home.format.wrap(wanted)) == 10000001.5
    Path("main.c").write_text(f'#include "t.h"\nint main(void) {{ return {word} != {wanted}u; }}\n')
    shell("cc main.c -o main -lm && ./main")
