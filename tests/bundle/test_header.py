"""The C header: it compiles cleanly, and its helpers agree with Python to the bit."""

import ctypes
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

import pfgen as pf
from pfgen.bundle.files import bundle_files
from pfgen.interface.registers import WORD, RegisterMap

STRICT = "-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror"
CASES = 400


class Switch(pf.Model):
    mode = pf.Mode(2)
    y = pf.Observation(-8, 8)

    def start(self):
        return {"mode": pf.Categorical([0.5, 0.5])}

    def move(self):
        return {"mode": pf.Categorical([0.25, 0.75])}

    def observe(self):
        return {"y": pf.Normal(self.mode, 1)}


class Averaged(pf.Model):
    x = pf.State(-8, 8)
    y = pf.Observation(-8, 8)
    level = pf.FilterValue(-8, 8)

    def start(self):
        return {"x": pf.Uniform(-1, 1)}

    def move(self):
        return {"x": pf.Normal(self.x / 2, 1)}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}

    def update(self):
        return {"level": (self.level + self.x) / 2}


OTHER_DESIGNS = {
    "angles": lambda: pf.Design("bearings", bits=26, outputs="mean,covariance,heaviest,ess,likelihood"),
    "odometry": lambda: pf.Design("range_odometry", control="axi-lite"),
    "detections": lambda: pf.Design("clutter", scheme="imh:max_proposals=2048"),
    "modes": lambda: pf.Design(Switch, outputs="mean,sd"),
    "values": lambda: pf.Design(Averaged, outputs="mean"),
    "colour": lambda: pf.Design("colour_tracker"),
}


class Library:
    """A design's header, compiled as a shared library."""

    def __init__(self, design, folder, shell):
        self.design = design
        self.size = design.input_packet.width // 8
        (folder / "t.h").write_text(bundle_files(design, "t", "", [])["t.h"], "utf-8")
        exports = ["int pack(uint8_t *b, const t_input *i) { return t_pack(b, i); }"]
        exports += ["void unpack(const uint8_t *b, t_estimate *e) { *e = t_unpack(b); }"]
        if design.system.frame:
            exports += ["void pixel(uint8_t *b, const double *c) { t_pack_pixel(b, c); }"]
        (folder / "t.c").write_text("\n".join(['#include "t.h"', *exports, ""]))
        shell(f"cc -std=c99 -O2 {STRICT} -shared -fPIC -o t.so t.c -lm", cwd=folder)
        self.c = ctypes.CDLL(str(folder / "t.so"))

    def pack(self, row, has_frame):
        """None if the helper refuses."""
        members = [(f.name, ctypes.c_double) for f in self.design.input_packet.fields if f.name != "present"]
        given = structure([*members, ("has frame", ctypes.c_bool)])(*(row[name] for name, _ in members), has_frame)
        tdata = ctypes.create_string_buffer(b"\xff" * self.size, self.size)
        return int.from_bytes(tdata.raw, "little") if self.c.pack(tdata, ctypes.byref(given)) else None

    def unpack(self, word):
        packet = self.design.output_packet
        members = [*((name, ctypes.c_double) for name in self.design.estimate_columns), ("flags", ctypes.c_uint)]
        estimate = structure(members)()
        self.c.unpack(word.to_bytes(packet.width // 8, "little"), ctypes.byref(estimate))
        return {name: getattr(estimate, name) for name, _ in members}


def structure(members):
    return type("Structure", (ctypes.Structure,), {"_fields_": members})


@pytest.fixture(scope="module", params=["plain", "awkward", "camera", "far", "wide", *OTHER_DESIGNS])
def library(request, designs, unusual_designs, tmp_path_factory, shell):
    design = (designs | unusual_designs).get(request.param) or OTHER_DESIGNS[request.param]()
    return Library(design, tmp_path_factory.mktemp("c"), shell)


def any_value(column, lsb, chance):
    """Mostly in range, with ends, ties of the rounding, gaps and glitches."""
    inside = chance.uniform(column.low, column.high)
    if chance.random() < 0.6:
        return inside - inside % column.multiple_of if column.multiple_of else inside
    tie = (math.floor(inside / lsb) + 0.5) * lsb
    beyond = math.nextafter(column.high, math.inf)
    return chance.choice([column.low, column.high, tie, tie, math.nan, math.nan, beyond, -math.inf, inside - 1e6])


def test_pack_gives_pythons_bits_and_refuses_what_python_does(library):
    design, chance = library.design, random.Random(0)
    schema, frame = design.log_schema, design.system.frame
    pixels = np.zeros(frame.array_shape) if frame else None
    packed = 0
    for _ in range(CASES // 10 if frame else CASES):
        columns = (*schema.inputs, *schema.observations)
        row = {c.name: any_value(c, design.input_packet[c.name].format.lsb, chance) for c in columns}
        has_frame = frame is not None and chance.random() < 0.5
        try:
            wanted = design.encode(row | ({frame.name: pixels} if has_frame else {}))[-1]
        except pf.PfgenError:
            wanted = None
        assert library.pack(row, has_frame) == wanted, row
        packed += wanted is not None
    assert packed >= CASES // 10

    if frame:
        span = frame.high - frame.low
        pixels = np.random.default_rng(0).uniform(frame.low - span / 4, frame.high + span / 4, frame.array_shape)
        pixels.flat[0] = math.nan
        transfers = design.encode({frame.name: pixels})
        for channels, wanted in zip(pixels.reshape(-1, frame.channels)[:CASES], transfers, strict=False):
            tdata = ctypes.create_string_buffer(b"\xff" * library.size, library.size)
            library.c.pixel(tdata, channels.tobytes())
            assert int.from_bytes(tdata.raw, "little") == wanted


def test_long_arrays_and_filters_are_packed_as_in_python(unusual_designs, tmp_path, shell):
    design, chance = unusual_designs["crowd"].replace(filters=3), random.Random(0)
    (tmp_path / "t.h").write_text(bundle_files(design, "t", "", [])["t.h"].replace("static inline ", ""), "utf-8")
    shell(f"cc -x c -std=c99 {STRICT} -shared -fPIC -o t.so t.h -lm", cwd=tmp_path)
    c, size = ctypes.CDLL(str(tmp_path / "t.so")), design.input_packet.width // 8
    c.t_pack.restype = ctypes.c_bool
    names = ["y", "restart", "filter", *(f"gains{i}" for i in range(25))]
    names += [f"seen{i}_{field}" for field in ("range", "bearing") for i in range(13)]
    columns = {column.name: column for column in (*design.log_schema.inputs, *design.log_schema.observations)}
    outcomes = set()
    for case in range(100):
        odd = {chance.choice([*names[:3], "gains24"]), *(name for name in names if name[:4] == "seen")}
        row = {name: any_value(columns[name], 2**-8, chance) if name in odd else 1.0 for name in names}
        row |= {name: math.nan for name in names if name[:4] == "seen" and case % 4 == 0}
        tdata, elements = ctypes.create_string_buffer(b"\xff" * size, size), (ctypes.c_uint32 * 51)()
        packed = c.t_pack(tdata, elements, (ctypes.c_double * (len(names) + 1))(*row.values()))
        try:
            wanted = design.encode(row)
        except pf.PfgenError:
            wanted = None
        assert ((*elements, int.from_bytes(tdata.raw, "little")) if packed else None) == wanted, row
        outcomes.add(packed)
    assert outcomes == {True, False}

    word = chance.getrandbits(design.output_packet.width)
    c.t_unpack.restype = structure([("x", ctypes.c_double), ("flags", ctypes.c_uint), ("filter", ctypes.c_uint)])
    estimate = c.t_unpack(word.to_bytes(design.output_packet.width // 8, "little"))
    assert {"x": estimate.x, "filter": estimate.filter} == design.decode(word).values


def test_unpack_gives_pythons_values(library):
    design, chance = library.design, random.Random(0)
    width = design.output_packet.width
    # Past 53 bits the two round differently.
    tolerance = 1e-15 if any(field.format.width > 53 for field in design.output_packet.fields) else 0
    for word in [0, (1 << width) - 1, *(chance.getrandbits(width) for _ in range(CASES))]:
        estimate = design.decode(word)
        wanted = {**estimate.values, "flags": int(estimate.flags)}
        assert library.unpack(word) == pytest.approx(wanted, rel=tolerance, abs=0)


@pytest.mark.parametrize("compiler", ["cc -x c -std=c99", "cc -x c -D_GNU_SOURCE", "c++ -x c++ -std=c++11"])
def test_headers_compile_together_and_hold_the_register_map(bundle, shell, designs, compiler):
    bundle("plain", "awkward", "camera", "beside")
    registers = RegisterMap(designs["awkward"])
    sigma = registers.parameters["sigma"]
    checks = [f"AWKWARD_REG_{register.name} == {register.address}" for register in registers]
    checks += [
        f"AWKWARD_DESIGN_HASH == 0x{designs['awkward'].digest[:8]}u",
        f"awkward_to_register(-0.3, AWKWARD_UNIT_PARAMETER_SIGMA) == {WORD.wrap(sigma.format.encode(-0.3))}u",
        f"awkward_from_register({WORD.wrap(-3)}u, AWKWARD_UNIT_STATE_REG_) == {-3 * 2**-14!r}",
    ]
    headers = ["plain", "plain_driver", "awkward_driver", "awkward", "camera", "beside", "beside_driver", "plain"]
    includes = "".join(f'#include "{name}.h"\n' for name in headers)
    Path("main.c").write_text(f"{includes}int main(void) {{ return !({' && '.join(checks)}); }}\n")
    assert shell(f"{compiler} {STRICT} main.c -o main -lm && ./main") == ""


@pytest.mark.parametrize(
    ("page", "model", "control"),
    [("integration", "growth", "none"), ("registers", "range_odometry", "axi-lite"), ("cpu", "growth", "cpu")],
)
def test_the_manuals_c_compiles(tmp_path, shell, page, model, control):
    for name, text in bundle_files(pf.Design(model, control=control), "tracker", "", []).items():
        (tmp_path / name).write_text(text, "utf-8")
    text = (Path(__file__).parents[2] / "docs" / "hardware" / f"{page}.md").read_text("utf-8")
    (tmp_path / "page.c").write_text("".join(re.findall(r"```c\n(.*?)```", text, re.DOTALL)))
    assert shell(f"cc -std=c99 {STRICT} -c page.c", cwd=tmp_path) == ""
