"""Takes a synthesised netlist to the simulator."""

import warnings

from pfgen.design import Design
from pfgen.errors import CheckFailed, PfgenError, PfgenWarning
from pfgen.hdl.verilog.export import verilog
from pfgen.sim.board.emulated_board import Pins
from pfgen.sim.board.trial import TRIAL_STEPS, first_mismatch
from pfgen.sim.core.stream_bench import CORE
from pfgen.sim.netlist.gates import netlist_verilog
from pfgen.sim.simulator import simulators
from pfgen.support import progress
from pfgen.synth.devices.boards import Board
from pfgen.synth.devices.pinout import PINS_TOP, WRAPPER, simulation_wrapper
from pfgen.synth.devices.targets import FAMILIES, Target, find_target
from pfgen.synth.families.family import CellModels
from pfgen.synth.tools.find import yosys_data
from pfgen.synth.tools.yosys import Synthesis, read_netlist, run_yosys


def core_netlist(design: Design, target: str) -> str:
    """What Yosys makes of the design's core for `target`, as Verilog that needs no other. Its top is `CORE`."""
    device = find_target(target)
    _models(device)
    with progress.task("Generating Verilog"):
        text = verilog(design, CORE)
    return simulation_verilog(run_yosys(text, CORE, device), CORE)


def simulation_verilog(synthesis: Synthesis, top: str) -> str:
    models = _models(synthesis.target)
    module = read_netlist(synthesis.folder).module
    return netlist_verilog(module, top, yosys_data(models.library), models.hard_blocks, models.macros)


def check_board_netlist(design: Design, board: Board, synthesis: Synthesis, simulator: str) -> int:
    """Hold the netlist of a whole board to golden, through its pins, and return the number of steps that agreed.

    Building a bitstream needs no simulator, so where there is none this only warns.
    """
    try:
        simulators.require(simulator)
    except PfgenError as missing:
        warnings.warn(f"The netlist was not checked against golden. {missing}", PfgenWarning, stacklevel=2)
        return 0
    pins = Pins(simulation_verilog(synthesis, PINS_TOP) + simulation_wrapper(board), WRAPPER)
    if mismatch := first_mismatch(design, board.divisor, pins, simulator):
        raise CheckFailed(
            f"The netlist from {synthesis.tool} differs from golden, so no bitstream was written: {mismatch}. "
            "If `pfgen verify` passes, synthesis is at fault: set YOSYS to another release of Yosys."
        )
    return TRIAL_STEPS


def _models(target: Target) -> CellModels:
    if target.family.models is None:
        others = ", ".join(family.name for family in FAMILIES if family.models)
        raise PfgenError(f"pfgen has no models of the cells of {target.name}. Choose a target among the {others} ones.")
    return target.family.models
