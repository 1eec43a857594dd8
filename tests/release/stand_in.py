"""Answers at once for Yosys, nextpnr or icepack: a result's keys do not depend on its figures.

Usage: stand_in.py YOSYS|NEXTPNR_ICE40|ICEPACK ARGUMENTS. This is no record: change it as pfgen's use of them changes.
"""

import json
import re
import sys
from pathlib import Path

tool, *words = sys.argv[1:]


def file_after(flag):
    return Path(words[words.index(flag) + 1])


if "--version" in words:
    print("stand-in 0.0")
elif tool == "YOSYS":
    script = file_after("-s").read_text()
    kind = "SB_DFF" if "synth_ice40" in script else "TRELLIS_FF"
    cell = {"type": kind, "connections": {}, "attributes": {}, "parameters": {}}
    module = {"ports": {}, "netnames": {}, "cells": {"register": cell}}
    netlist = {"modules": {re.search(r"-top (\S+)", script)[1]: module}}
    Path(re.search(r"write_json (\S+)", script)[1]).write_text(json.dumps(netlist))
elif tool == "NEXTPNR_ICE40":
    path = {"from": "clk", "to": "clk", "path": [{"type": "logic", "delay": 10.0, "to": {"cell": "register"}}]}
    file_after("--report").write_text(json.dumps({"fmax": {"clk": {"achieved": 100.0}}, "critical_paths": [path]}))
    if "--asc" in words:
        file_after("--asc").write_text("routed")
else:
    Path(words[-1]).write_text("packed")
