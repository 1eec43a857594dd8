"""Each command's JSON keys, and the attributes that the docs give for its call's result."""

import json
import os
import typing
from operator import attrgetter
from pathlib import Path

import pytest

import pfgen as pf

SMALL = "linear --particles 16 --lanes 1 --outputs mean"
ICARUS = "--simulator icarus"
TARGET = "ice40-up5k"
RUN = "engine steps rmse position_rmse log_likelihood flagged_steps flags estimates"
VERIFY = "simulator steps mismatches first_mismatches cycles_per_step shortest_period latency_cycles"
TOTAL = "total.luts total.ffs total.brams total.dsps"


def keys(value, path=""):
    """The facts of a JSON value. A list's items share a path, as do the blocks, whose names follow the core."""
    if isinstance(value, dict):
        inner = [keys(item, f"{path}.{'*' if path == '.blocks' else key}") for key, item in value.items()]
    elif isinstance(value, list):
        inner = [keys(item, f"{path}[]") for item in value]
    else:
        inner = []
    kinds = {bool: "boolean", int: "number", float: "number", str: "text", dict: "object", list: "list"}
    own = {path or ".": kinds.get(type(value))}
    return own | {key: kind for facts in inner for key, kind in facts.items()}


def shape(result):
    return keys(json.loads(result if isinstance(result, str) else json.dumps(result, default=str)))


def has(result, attributes):
    attrgetter(*attributes.split())(result)


@pytest.fixture
def design():
    return pf.Design("linear", particles=16, lanes=1, outputs="mean")


@pytest.fixture
def log(design, tmp_path):
    pf.sample(design, 4, output=tmp_path / "log.csv")
    return tmp_path / "log.csv"


@pytest.fixture
def result_of(command, pinned):
    """Hold a command's JSON, and its call's `as_dict`, to one record."""

    def compare(name, words, result=None, attributes="", status=0):
        pinned(f"json/{name}", shape(command(*words.split(), "--json", status=status)))
        if result is not None:
            pinned(f"json/{name}", shape(result.as_dict()))
            has(result, attributes)

    return compare


def test_list(result_of):
    result_of("list", "list", pf.catalogue(), "models schemes targets boards")


def test_defaults_of_models_and_schemes(command, pinned):
    listed = json.loads(command("list", "--json"))
    groups = {"models": "parameters", "schemes": "options"}
    settings = {name: entry[key] for group, key in groups.items() for name, entry in listed[group].items()}
    pinned("defaults", {f"{name} {key}": value for name, values in settings.items() for key, value in values.items()})


def test_sample(result_of, design, tmp_path):
    result = pf.sample(design, 4, output=tmp_path / "call.csv")
    result_of("sample", f"sample {SMALL} --steps 4 -o log.csv", result, "steps log")
    assert len(result.log["y"]) == len(result.log["true_x"]) == 4


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_run(result_of, engine, tmp_path):
    design = pf.Design("constant_velocity")
    pf.sample(design, 4, output=tmp_path / "log.csv")
    result = pf.run(design, tmp_path / "log.csv", engine=engine)
    result_of("run", f"run constant_velocity log.csv --engine {engine}", result, RUN)


def test_run_rtl(result_of, design, log):
    result = pf.run(design, log, engine="rtl", simulator="icarus")
    result_of("run_rtl", f"run {SMALL} log.csv --engine rtl {ICARUS}", result, f"{RUN} verification.mismatches")


def test_verify(result_of, design, log):
    result_of("verify", f"verify {SMALL} log.csv {ICARUS}", pf.verify(design, log, simulator="icarus"), VERIFY)


def test_check(result_of, tmp_path):
    design = pf.Design("linear", bits=8)
    pf.sample(design, output=tmp_path / "log.csv")
    result = pf.check(design, tmp_path / "log.csv")
    result_of("check", "check linear log.csv --bits 8", result, "passed steps lost_steps gaps findings", status=1)
    has(result.findings[0], "kind subject message")
    has(result.gaps["x"], "golden_to_float float_to_float within_noise")


def test_generate(result_of, design):
    result = pf.generate(design, "call")
    result_of("generate", f"generate {SMALL} -o core", result, "name files cycles_per_step latency_cycles")
    assert Path("core/linear_filter.v").exists()
    assert Path(result.files[0]).name == "linear_filter.v"


def test_compare(result_of, pinned, design):
    result = pf.compare(design, sweep={"r": [1, 2]}, runs=2, steps=4, workers=1)
    words = f"compare {SMALL} --sweep r=1,2 --runs 2 --steps 4 --workers 1 -o table.csv"
    result_of("compare", words, result, "rows csv")
    has(result.rows[0], "design.scheme sweep ks.mean ks.low ks.high")
    has(result.rows[0].rmse["x"], "mean low high")
    pinned("compare_columns", dict.fromkeys(Path("table.csv").read_text().splitlines()[0].split(","), "present"))


def test_explore(result_of, design, stand_in_tools):
    sizes = {"schemes": ["systematic"], "particles": [16], "lanes": [1], "bits": [18]}
    result = pf.explore(design, target=TARGET, deadline="1ms", budget={"luts": 99}, **sizes, runs=1, steps=4, workers=1)
    words = f"explore {SMALL} --target {TARGET} --scheme systematic --bits 18 --runs 1 --steps 4 --workers 1"
    result_of("explore", f"{words} --deadline 1ms --budget luts=99", result, "front best.design binding check")
    result_of("explore_unmet", f"{words} --deadline 1ns", status=1)


def test_synth(result_of, pinned, design, stand_in_tools):
    words = f"synth {SMALL} --bits 18 --target {TARGET} --route -o report"
    result = pf.synthesise(design.replace(bits=18), TARGET, route=True)
    result_of("synth", words, result, f"{TOTAL} blocks fits fmax_mhz step_us check")
    pinned("json/synth", shape(Path("report/report.json").read_text()))
    assert Path("report/report.md").exists()


def test_board(result_of, design, stand_in_tools, monkeypatch):
    # As released, it needs no simulator; and the stand-in's netlist would not pass in one.
    monkeypatch.setenv("PATH", "")
    with pytest.warns(pf.PfgenWarning, match="netlist was not checked"):
        result = pf.board(design, "icebreaker", "call")
    attributes = f"bitstream design_file design_hash load_command {TOTAL} fmax_mhz"
    result_of("board", f"board {SMALL} --board icebreaker -o board", result, attributes)
    assert {"pfgen.bin", "design.toml"} <= set(os.listdir("board"))


def test_emulate(pinned, design):
    with pf.emulate(design, simulator="icarus") as emulation:
        has(emulation, "port design_hash wait")
        pinned("json/emulate", shape(emulation.as_dict()))


def test_demo_attributes():
    def members(kind):
        return {*dir(kind), *typing.get_type_hints(kind)}

    result = typing.get_type_hints(pf.demo)["return"]
    assert {"log", "mismatches", "cores", "as_dict"} <= members(result)
    assert {"run", "report", "files"} <= members(typing.get_args(typing.get_type_hints(result)["cores"])[1])


@pytest.mark.skipif(not os.environ.get("PFGEN_DEMO"), reason="it simulates two full cores: set PFGEN_DEMO=1")
def test_demo(result_of, stand_in_tools):
    result_of("demo", "demo -o demo")
