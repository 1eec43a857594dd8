"""The call behind `pfgen synth`."""

import contextlib
import json
from collections.abc import Iterable

from pfgen.design import Design
from pfgen.errors import PfgenError
from pfgen.hdl.verilog.export import verilog
from pfgen.support import progress
from pfgen.support.files import PathLike, output_folder
from pfgen.synth.devices.targets import DEFAULT_TARGET, find_target
from pfgen.synth.estimate.forecast import Estimate, Forecast
from pfgen.synth.flow import check_request, implement
from pfgen.synth.report.report import Report

_TOP = "core"


def synthesise(
    design: Design,
    target: str = DEFAULT_TARGET,
    *,
    estimate: bool = False,
    route: bool = False,
    route_seed: int = 1,
    output: PathLike | None = None,
    inputs: Iterable[PathLike] = (),
) -> Report:
    """Synthesise the core with Yosys and, with `route`, find its clock rate with nextpnr.

    With `estimate`, the resources are foretold in a second or so, without Yosys. The folder `output` gets report.md
    and report.json, which may not replace any of `inputs`. A core that does not fit is reported but not routed: see
    `Report.fits` and `Report.check`.
    """
    device = find_target(target)
    if not estimate:
        check_request(target, route, route_seed)
    elif route:
        raise PfgenError("An estimate has no netlist to route. Give --estimate or --route, not both.")
    with contextlib.nullcontext() if output is None else output_folder(output, inputs) as folder:
        if estimate:
            report = Report(design, Estimate(Forecast.of_core(design).on(device)))
        else:
            with progress.task("Generating Verilog"):
                text = verilog(design, _TOP)
            report = Report(design, implement(text, _TOP, target, route=route, route_seed=route_seed))
        if folder:
            (folder / "report.md").write_text(report.markdown(), "utf-8")
            (folder / "report.json").write_text(json.dumps(report.as_dict(), indent=2) + "\n", "utf-8")
    return report
