"""`pfgen.verify`: the cocotb regression of a core against golden."""

import contextlib
import itertools
from collections.abc import Mapping
from typing import Any

from pfgen.api.sample import check_steps
from pfgen.design import Design
from pfgen.errors import CheckFailed
from pfgen.logs import open_log
from pfgen.sim.core.regression import run_regression
from pfgen.sim.core.scoreboard import Verification
from pfgen.sim.core.stimulus import awkward_rows
from pfgen.support import progress
from pfgen.support.files import PathLike, whole_file

DRAWN_STEPS = 50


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
) -> Verification:
    """Simulate the exported Verilog, with random stalls and a reset in mid-step, and compare it with golden.

    It runs `steps` rows of `log`, or all of them; with no log, it draws one. `waveform` names a VCD file to write.
    Mismatches are in the result. A core that hangs or breaks a handshake raises `CheckFailed`.
    """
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
        try:
            return run_regression(
                design,
                (row.values for row in itertools.islice(rows, steps)),
                simulator=simulator,
                waveform=recording,
                on_step=lambda step: update(step / steps if steps else rows.fraction_read),
            )
        except CheckFailed as error:
            if recording is None or not recording.stat().st_size:
                raise
            # Leave the block without an error, which keeps the waveform when it is most wanted.
            failure = error
    failure.add_note(f"The waveform is in {waveform}.")
    raise failure
