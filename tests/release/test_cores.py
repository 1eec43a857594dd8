"""The ports, packing and registers of each built-in model and example, and of each scheme that has hardware."""

import re
import subprocess
from pathlib import Path

import pytest

import pfgen as pf

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

EXAMPLES = ["odometry_gps", "stochastic_volatility", "terrain_navigation"]
MODELS = ["linear", "growth", "constant_velocity", "range_odometry", "rssi", "bearings", "clutter"]
MODELS += ["track_before_detect", "colour_tracker"]
SCHEMES = ["systematic", "imh", "iimh", "network", "split", "disturbance"]
EVERY_OUTPUT = "mean,sd,ess,likelihood,covariance,heaviest"
SMALL = {"particles": 16, "lanes": 1, "outputs": "mean"}


def source(model):
    return Path(__file__).parents[2] / "examples" / f"{model}.py" if model in EXAMPLES else model


def packing(design, label):
    """Each stream's width and fields. A field added to a released stream changes its width, and so fails too."""
    core, facts = pf.Core(design), {}
    for side, stream, packet in (("in", core.i, design.input_packet), ("out", core.o, design.output_packet)):
        layout = stream.payload.data.shape()
        facts[f"{label}: {side}"] = f"{layout.size} bits"
        for name, field in layout:
            sign = "signed" if stream.payload.data[name].shape().signed else "unsigned"
            unit = f"{packet[name].format.lsb:.12g}"
            facts[f"{label}: {side} {name}"] = f"at {field.offset}, {field.width} bits, {sign}, unit {unit}"
    return facts


def ports(verilog):
    top = re.search(r"^module core\b.*?^endmodule", verilog, re.MULTILINE | re.DOTALL)[0]
    top = re.sub(r"^\s*function\b.*?endfunction", "", top, flags=re.MULTILINE | re.DOTALL)
    found = re.findall(r"^\s*(input|output) (?:wire |reg )?(?:\[(\d+):0\] )?(\w+)", top, re.MULTILINE)
    facts = {f"port {name}": f"{direction}, {int(high or 0) + 1} bits" for direction, high, name in found}
    # An instantiation leaves a new input floating.
    return {"inputs": " ".join(sorted(name for direction, _, name in found if direction == "input"))} | facts


def registers(datasheet):
    facts = {}
    for row in re.findall(r"^\| (0x[0-9A-F]{3} \|.*)", datasheet, re.MULTILINE):
        address, name, access, reset, unit = (cell.strip(" `") for cell in row.split("|")[:5])
        reset = "" if name == "DESIGN_HASH" else f"reset {reset}"
        facts[f"register {name}"] = "; ".join(filter(None, [address, access, reset, unit]))
    return facts


def generated(design, folder):
    pf.generate(design, folder, name="core")
    return ports((folder / "core.v").read_text("utf-8")) | registers((folder / "core.md").read_text("utf-8"))


@pytest.mark.parametrize("model", MODELS + EXAMPLES)
def test_packing_of_a_model(pinned, model):
    design = pf.Design(source(model))
    facts = packing(design, "default") | packing(design.replace(outputs=EVERY_OUTPUT), "every output")
    facts = {key: fact for key, fact in facts.items() if not key.startswith("every output: in")}
    # Released design files all say `bits = 18`, which was the default.
    for same in (design.replace(bits=18), design.replace(control="axi-lite")):
        assert packing(same, "default") == packing(design, "default")
    pinned(f"packing/{model}", facts)


def test_packing_of_each_scheme_and_size(pinned):
    facts = {}
    for scheme in SCHEMES:
        facts |= packing(pf.Design("growth", scheme=scheme), scheme)
    for option, value in (("bits", 12), ("bits", 24), ("particles", 64), ("outputs", "mean")):
        facts |= packing(pf.Design("growth", **{option: value}), f"{option}={value}")
    pinned("packing/options", facts)


@pytest.mark.parametrize("model", MODELS + EXAMPLES)
def test_ports_and_registers_of_a_model(pinned, model, tmp_path):
    pinned(f"cores/{model}", generated(pf.Design(source(model), **SMALL, control="axi-lite"), tmp_path))


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_ports_and_registers_of_a_scheme(pinned, scheme, tmp_path):
    design = pf.Design("linear", **SMALL | {"particles": 32}, scheme=scheme, control="axi-lite")
    pinned(f"cores/linear_{scheme}", generated(design, tmp_path))


def test_a_core_without_registers(pinned, tmp_path):
    facts = generated(pf.Design("linear", **SMALL), tmp_path)
    pinned("cores/plain", facts | {f"file {path.name}": "written" for path in sorted(tmp_path.iterdir())})
    assert "PFGEN_ECP5" in (tmp_path / "core.v").read_text("utf-8")


def test_the_amaranth_component(pinned):
    core = pf.Core(pf.Design("linear", control="axi-lite"))
    facts = {}
    for path, member, value in core.signature.flatten(core):
        name = ".".join(path)
        facts[name] = member.flow.name
        if path[-1] == "payload":
            facts |= {f"{name}.{field}": f"{place.width} bits" for field, place in value.shape()}
    pinned("cores/amaranth", facts)


def test_a_c_program_against_the_header(pinned, stored, tmp_path):
    pf.generate(pf.load_design(stored / "rover.py", stored / "design.toml"), tmp_path, name="rover")
    program = tmp_path / "program"
    flags = ["-std=c99", "-Wall", "-Werror", "-I", tmp_path]
    subprocess.run(["cc", *flags, stored / "program.c", "-o", program, "-lm"], check=True)
    printed = subprocess.run([program], check=True, capture_output=True, text=True).stdout
    pinned("c_program", dict(line.split(" = ") for line in printed.splitlines()))

    macros = dict(re.findall(r"^#define (ROVER_\w+) (\S+)", (tmp_path / "rover.h").read_text("utf-8"), re.MULTILINE))
    free = ("ROVER_CYCLES_PER_STEP", "ROVER_LATENCY_CYCLES", "ROVER_DESIGN_HASH")
    pinned("c_macros", {name: None if name in free else value for name, value in macros.items()})
