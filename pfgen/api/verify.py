"""`pfgen.verify`: the cocotb regression of a core against golden, and of its compiled model against float."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pfgen.api.sample import check_steps
from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.golden.analysis.bounds import check_programs
from pfgen.golden.analysis.encoding import EncodingCheck
from pfgen.logs import open_log
from pfgen.sim.core.regression import STEPS_BEFORE_RESET, run_regression
from pfgen.sim.core.scoreboard import Verification
from pfgen.sim.core.stated_clocks import check_clocks
from pfgen.sim.core.stimulus import awkward_rows
from pfgen.support import progress
from pfgen.support.files import PathLike, whole_file

DRAWN_STEPS = 50
_STEPS_HELD_TO_FLOAT = 64


def verify(
    design: Design,
    log: Any = None,
    *,
    steps: int | None = None,
    simulator: str = "verilator",
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    waveform: PathLike | None = None,
    netlist: str | None = None,
) -> Verification:
    """Simulate the exported Verilog, with random stalls and a reset in mid-step, and compare it with golden.

    It runs `steps` rows of `log`, or all of them; with no log, it draws one. `waveform` names a VCD file to write. With
    `netlist`, a target such as "ecp5-85f", it simulates what Yosys makes of the core in place of the Verilog.

    Mismatches with golden are in the result. Any other fault raises `CheckFailed`: a compiled model or an encoded input
    that is further from float than the compiler's own bound, clocks that differ from the stated ones, or a core that
    hangs or breaks a handshake.
    """
    design = design.for_log(log, columns)
    if steps is not None:
        check_steps(steps)
    if log is None:
        steps = steps or DRAWN_STEPS
        log = list(awkward_rows(design, steps))

    with (
        open_log(log, design.log_schema, columns, time=time, time_unit=time_unit) as rows,
        contextlib.nullcontext() if waveform is None else whole_file(waveform, rows.paths) as recording,
        progress.task("Verifying") as update,
    ):
        values = _checked_encoding(design, (row.values for row in itertools.islice(rows, steps)))
        head = list(itertools.islice(values, _STEPS_HELD_TO_FLOAT))
        check_programs(design, head)
        try:
            result = run_regression(
                design,
                itertools.chain(head, values),
                simulator=simulator,
                waveform=recording,
                verilog=None if netlist is None else _netlist(design, netlist),
                on_step=lambda step: update(step / steps if steps else rows.fraction_read),
            )
            if not result.mismatches:
                check_clocks(design, result, head[:STEPS_BEFORE_RESET])
        except CheckFailed as error:
            if recording is None or not recording.stat().st_size:
                raise
            # Leave the block without an error, which keeps the waveform when it is most wanted.
            failure = error
        else:
            return result
    failure.add_note(f"The waveform is in {waveform}.")
    raise failure


def _checked_encoding(design: Design, rows: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    encoding = EncodingCheck(design)
    for step, values in enumerate(rows, start=1):
        encoding.check(step, values)
        yield values


def _netlist(design: Design, target: str) -> str:
    from pfgen.engines.netlist import core_netlist

    return core_netlist(design, target)
