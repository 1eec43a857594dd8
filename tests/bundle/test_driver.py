"""The C driver: compiled with no library, and run against the bit-exact model's registers."""

import ctypes
import itertools
import random
import re
from ctypes import c_bool, c_int32
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import pfgen as pf
from pfgen.bundle.files import bundle_files
from pfgen.golden.exact.control import GoldenControl
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.interface.registers import RESPONSE_CLOCKS, Response, StepStatus
from pfgen.logs import open_log
from pfgen.sim.benches.axi import open_live_core

STRICT = "-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror"
OK, NO_CORE, OTHER_DESIGN, TIMEOUT, ARGUMENT, SEQUENCE, LOAD = range(7)
PATIENCE = 1_000_000

HOOKS = """
#include <stdint.h>
uint32_t (*read_hook)(uint32_t);
void (*write_hook)(uint32_t, uint32_t);
#define T_READ(base, offset) ((void)(base), read_hook(offset))
#define T_WRITE(base, offset, word) ((void)(base), write_hook(offset, word))
#include "t_driver.h"
"""


class Driver:
    """A design's driver as a library that links nothing, not even the compiler's own. Its bus leads to `core`."""

    def __init__(self, design, folder, shell):
        self.design, self.core, self.reads, self.hidden_status = design, GoldenControl(design), 0, 0
        (folder / "t_driver.h").write_text(
            bundle_files(design, "t", "", [])["t_driver.h"].replace("static inline ", "")
        )
        (folder / "t.c").write_text(HOOKS)
        only_the_compilers_headers = '-nostdinc -isystem "$(cc -print-file-name=include)"'
        freestanding = f"-ffreestanding -mgeneral-regs-only -fno-stack-protector {only_the_compilers_headers}"
        shell(f"cc -std=c99 -O1 {STRICT} {freestanding} -nostdlib -Wl,-z,defs -shared -fPIC -o t.so t.c", cwd=folder)
        self.c = ctypes.CDLL(str(folder / "t.so"))
        self.c.t_pack_codes.restype = ctypes.c_bool
        self._step_status = self.core.registers.step.status.address
        word = ctypes.c_uint32
        self._hooks = {
            "read_hook": ctypes.CFUNCTYPE(word, word)(self._read),
            "write_hook": ctypes.CFUNCTYPE(None, word, word)(lambda address, data: self.core.write(address, data)),
        }
        for name, hook in self._hooks.items():
            ctypes.c_void_p.in_dll(self.c, name).value = ctypes.cast(hook, ctypes.c_void_p).value
        self.output = ctypes.create_string_buffer(design.output_packet.width // 8)

    def _read(self, address):
        self.reads += 1
        word, response = self.core.read(address)
        hidden = self.hidden_status if address == self._step_status else 0
        return word & ~hidden if response == Response.OKAY else 0xDEAD

    def input(self, packet):
        return packet[-1].to_bytes(self.design.input_packet.width // 8, "little")

    @property
    def estimate(self):
        return int.from_bytes(self.output.raw, "little")


@pytest.fixture
def growth(tmp_path, shell):
    return Driver(pf.Design("growth", particles=16, lanes=1, control="cpu"), tmp_path, shell)


def test_probe_restart_tune_and_step(growth):
    design, c, q = growth.design, growth.c, growth.core.registers.parameters["q"]
    assert c.t_probe(None) == OK
    assert c.t_set_parameter(None, q.address, q.format.encode(2)) == OK
    assert c.t_restart(None, 9, 0) == OK
    golden = GoldenFilter(design.replace(seed=9, parameters={"q": 2}))
    for y in (3.0, None, 11.5):
        packet = design.encode({"y": y})
        assert c.t_step(None, growth.input(packet), growth.output, 0) == OK
        assert growth.estimate == golden.step_packet(packet)

    growth.core = GoldenControl(design.replace(seed=1))
    assert c.t_probe(None) == OTHER_DESIGN
    growth.core.read = lambda address: (0, Response.SLVERR)
    assert c.t_probe(None) == NO_CORE


def test_each_misuse_has_its_result_and_loses_nothing(growth):
    c, registers, packet = growth.c, growth.core.registers, growth.design.encode({"y": 1.0})
    q = registers.parameters["q"]
    for address, code in ((q.address, -1), (q.address, q.format.encode(64) + 1), (registers.seed.address, 1)):
        assert c.t_set_parameter(None, address, code) == ARGUMENT
    assert growth.core.read(q.address)[0] == q.reset
    assert c.t_fetch(None, growth.output, 100) == SEQUENCE

    growth.hidden_status, growth.reads = StepStatus.DONE.value, 0
    assert c.t_step(None, growth.input(packet), growth.output, 401) == TIMEOUT
    assert 401 <= growth.reads * RESPONSE_CLOCKS <= 420
    assert c.t_send(None, growth.input(packet)) == SEQUENCE
    growth.hidden_status = 0
    c.t_enable_interrupt(None, True)
    assert growth.core.irq
    assert c.t_fetch(None, growth.output, 0) == OK
    assert (growth.estimate, growth.core.irq) == (GoldenFilter(growth.design).step_packet(packet), False)


def test_a_frame_goes_by_the_pixel(designs, tmp_path, shell):
    driver = Driver(design := designs["beside"], tmp_path, shell)
    golden = GoldenFilter(design)
    for frame in (np.random.default_rng(0).uniform(-1, 1, design.system.frame.array_shape), None):
        packet = design.encode({"frame": frame})
        if frame is not None:
            assert driver.c.t_step(None, driver.input(packet), None, driver.output, 0) == ARGUMENT
        assert driver.c.t_step(None, driver.input(packet), bytes(packet[:-1]) or None, driver.output, 0) == OK
        assert driver.estimate == golden.step_packet(packet)

    # A frame that was given up half way must not shift the next one.
    driver.core.write(driver.core.registers.step.pixel.address, 1)
    assert driver.c.t_step(None, driver.input(packet), None, driver.output, 0) == SEQUENCE
    assert driver.c.t_restart(None, 0, 0) == OK
    assert driver.c.t_step(None, driver.input(packet), None, driver.output, 0) == OK


def words_of(words):
    return (ctypes.c_uint32 * len(words))(*words)


def check_loading(driver, design, packets, **parameters):
    """Load other tables into the running Verilog. After a restart it must be the core that was built with them."""
    c, words, other = driver.c, design.encode_tables(**parameters), design.replace(parameters=parameters)

    def estimates():
        found = []
        for packet in packets:
            assert c.t_step(None, driver.input(packet), words_of(packet[:-1]), driver.output, PATIENCE) == OK
            found.append(driver.estimate)
        return found

    golden = GoldenFilter(design)
    assert (first := estimates()) == list(map(golden.step_packet, packets))
    assert c.t_load_tables(None, words_of(words), len(words), PATIENCE) == OK
    for table in other.system.tables:
        golden.kernel.load(table.name, 0, table.codes)
    assert estimates() == list(map(golden.step_packet, packets))
    assert c.t_restart(None, design.seed, PATIENCE) == OK
    assert estimates() == list(map(GoldenFilter(other).step_packet, packets)) != first
    assert c.t_probe(None) == OK


def test_another_map_loaded_into_the_verilog_gives_the_estimates_of_its_own_core(designs, other_map, tmp_path, shell):
    driver = Driver(design := designs["scanner"], tmp_path, shell)
    packets = [design.encode({f"scan{beam}": (beam * step) % 8 for beam in range(26)}) for step in (1, 3)]
    with open_live_core(design) as driver.core:
        check_loading(driver, design, packets, map=other_map)


@pytest.mark.slow
def test_so_does_the_lidar_core_with_the_intel_map_mirrored(data, tmp_path, shell):
    description = (data / "intel_map.yaml").read_text()
    image = re.search(r"image: *(\S+)", description)[1]
    Image.open(data / image).transpose(Image.Transpose.FLIP_LEFT_RIGHT).save(tmp_path / image)
    (tmp_path / "mirrored.yaml").write_text(description)
    parameters = {
        "map": tmp_path / "mirrored.yaml",
        "cell": 0.2,
        "field_bits": 3,
        "x0": 0.6,
        "y0": 0,
        "heading0": -0.35,
    }
    design = pf.Design("lidar", particles=32, lanes=1, terms=4, control="cpu", parameters=parameters)
    with open_log(data / "intel.csv", design.log_schema) as log:
        packets = [design.encode(row.values) for row in itertools.islice(log, 4)]
    driver = Driver(design, tmp_path, shell)
    with open_live_core(design, "verilator") as driver.core:
        check_loading(driver, design, packets, map=data / "intel_map.yaml")


def test_each_bad_load_has_its_result(designs, other_map, tmp_path, shell):
    driver = Driver(design := designs["scanner"], tmp_path, shell)
    c, words, packet = driver.c, list(design.encode_tables(map=other_map)), design.encode({})
    assert c.t_load_tables(None, words_of([words[0] ^ 1, *words[1:]]), len(words), 0) == OTHER_DESIGN
    assert c.t_load_tables(None, words_of(words), len(words) - 1, 0) == ARGUMENT
    assert c.t_send(None, driver.input(packet), words_of(packet[:-1]), 0) == OK
    assert c.t_load_tables(None, words_of(words), len(words), 0) == SEQUENCE
    assert c.t_fetch(None, driver.output, 0) == OK
    assert c.t_load_tables(None, words_of([words[0], words[1] ^ 1, *words[2:]]), len(words), 0) == LOAD
    assert c.t_load_tables(None, words_of(words), len(words), 0) == OK


def test_codes_of_long_arrays_are_packed_as_in_python(unusual_designs, tmp_path, shell):
    design, chance = unusual_designs["crowd"].replace(filters=2), random.Random(0)
    driver, formats = Driver(design, tmp_path, shell), design.readings.formats
    series = {"gains": [f"gains{i}" for i in range(25)]}
    series |= {field: [f"seen{i}_{field}" for i in range(13)] for field in ("range", "bearing")}
    present = structure([("y", c_bool), ("frame", c_bool), ("range", c_bool * 13), ("bearing", c_bool * 13)])
    members = [(name, c_int32) for name in ("y", "restart", "filter")]
    codes_type = structure([*members, *((name, c_int32 * len(s)) for name, s in series.items()), ("present", present)])
    columns = {column.name: column for column in (*design.log_schema.inputs, *design.log_schema.observations)}
    tdata, elements = ctypes.create_string_buffer(b"\xff" * 16), words_of([0] * 51)
    for share in (0, 0.1, 0.5, 1):
        row, codes = {"filter": 1}, codes_type(filter=1)
        for name, members in series.items():
            for index, member in enumerate(members):
                if name == "gains" or chance.random() < share:
                    row[member] = chance.uniform(columns[member].low, columns[member].high)
                    getattr(codes, name)[index] = formats[member].encode(row[member])
                    if name != "gains":
                        getattr(codes.present, name)[index] = True
        assert driver.c.t_pack_codes(tdata, elements, ctypes.byref(codes))
        packet = design.encode(row)
        assert (tuple(elements), tdata.raw[: design.input_packet.width // 8]) == (packet[:-1], driver.input(packet))
    codes.gains[3] = formats["gains3"].encode(1) - 1
    assert not driver.c.t_pack_codes(tdata, elements, ctypes.byref(codes))


def structure(members):
    return type("Structure", (ctypes.Structure,), {"_fields_": members})


def code_type(field):
    bits = field.format.width + (not field.format.signed)
    return ctypes.c_int32 if bits <= 32 else ctypes.c_int64 if bits <= 64 else ctypes.c_int8 * -(-bits // 8)


@pytest.mark.parametrize("name", ["awkward", "far", "wide"])
def test_codes_are_packed_and_unpacked_as_in_python(designs, unusual_designs, tmp_path, shell, name):
    design = (designs | unusual_designs)[name].replace(control="cpu")
    c, chance, packet = Driver(design, tmp_path, shell).c, random.Random(0), design.input_packet
    fields, observed = [f for f in packet.fields if f.name != "present"], design.system.presence_names
    codes_type = structure([*((f.name, code_type(f)) for f in fields), ("present", ctypes.c_bool * len(observed))])
    columns = {column.name: column for column in (*design.log_schema.inputs, *design.log_schema.observations)}
    tdata = ctypes.create_string_buffer(b"\xff" * (packet.width // 8), packet.width // 8)
    for _ in range(20):
        row = {name: chance.uniform(column.low, column.high) for name, column in columns.items()}
        codes = codes_type(*(field.format.encode(row[field.name]) for field in fields))
        for bit, name in enumerate(observed):
            codes.present[bit] = chance.random() < 0.7
            if chance.random() < 0.2:
                setattr(codes, name, packet[name].format.highest + 1)
                row[name] = None
            row[name] = row[name] if codes.present[bit] else None
        assert c.t_pack_codes(tdata, ctypes.byref(codes))
        assert int.from_bytes(tdata.raw, "little") == design.encode(row)[-1]

        word = chance.getrandbits(design.output_packet.width)
        estimate = structure([(field.name, code_type(field)) for field in design.output_packet.fields])()
        c.t_unpack_codes(ctypes.byref(estimate), word.to_bytes(design.output_packet.width // 8, "little"))
        for name, code in design.output_packet.unpack(word).items():
            got = getattr(estimate, name)
            assert code == (got if isinstance(got, int) else int.from_bytes(bytes(got), "little", signed=True))
    for column in design.log_schema.inputs:
        beyond = codes_type.from_buffer_copy(codes)
        setattr(beyond, column.name, packet[column.name].format.encode(column.low) - 1)
        assert not c.t_pack_codes(tdata, ctypes.byref(beyond))


@pytest.mark.slow
def test_the_device_tree_node_has_an_interrupt_only_if_the_core_has(bundle):
    bundle("plain", "awkward", "beside")
    assert not Path("plain.dtsi").exists()
    assert "interrupt" not in Path("awkward.dtsi").read_text()
    node = Path("beside.dtsi").read_text()
    assert re.search(r"@(\w+) {\n.*\n +reg = <0x\1 0x1000>;", node)
    assert "interrupts = <0 29 4>;" in node


def test_the_vivado_script_is_tcl_that_finds_its_files_from_any_folder(bundle, shell, tmp_path):
    bundle("beside")
    Path("elsewhere").mkdir()
    stand_ins = "proc unknown {args} {puts $args}; set argv {xc7a35t}; source ../beside_vivado.tcl"
    calls = shell("tclsh", input=stand_ins, cwd="elsewhere").splitlines()
    assert calls[0].startswith("create_project -force -part xc7a35t ")
    assert f"add_files -norecurse {tmp_path}/beside.v" in calls
    assert re.findall(r"-busif (\w+)", "\n".join(calls)) == ["s_axis", "m_axis", "s_axi"]
    assert calls[-2].startswith("ipx::save_core")
