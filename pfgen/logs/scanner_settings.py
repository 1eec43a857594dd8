"""The parameters that a bag of scans supplies: its beams' angles and limits, and where the scanner sits."""

import math
import os
import warnings
from collections.abc import Collection, Mapping

from pfgen.errors import PfgenWarning
from pfgen.logs.columns import Wanted
from pfgen.logs.recordings.bag import bag_at
from pfgen.logs.recordings.scans import BEAM_ANGLES, SCANNER_POSE, Scans, as_options, takes_scans
from pfgen.logs.records import explain_read_errors
from pfgen.logs.schema import LogSchema
from pfgen.logs.timeline.several import list_sources


def scanner_settings(
    log: object,
    schema: LogSchema,
    columns: Mapping[str, str] | None,
    parameters: Mapping[str, object],
    given: Collection[str],
) -> dict[str, float]:
    """Values for those of a model's `parameters` that the log knows, but for those that the user has `given`."""
    logs = log if isinstance(log, list | tuple) else [log]
    if not any(isinstance(each, str | os.PathLike) for each in logs):
        return {}
    for source in list_sources(log, schema, Wanted.of(schema, columns or {}), None, None):
        with explain_read_errors(source.notes.log_name):
            bag = bag_at(source.log) if takes_scans(source.wanted) else None
        scans = bag and Scans.of(bag, source.wanted)
        if not (bag and scans):
            continue
        found = {name: value for name, value in scans.geometry().items() if name in parameters}
        unplaced = [name for name in SCANNER_POSE if name in parameters and name not in found]
        if unplaced and not any(name in given for name in unplaced):
            scanner, robot = scans.frames()
            _warn(
                f"{bag.name} has no transform from {robot} to {scanner}, so the scanner is taken to be upright, at "
                f"the robot's origin. Record /tf_static, or set {', '.join(unplaced)}."
            )
        overruled = {
            name: found[name]
            for name in BEAM_ANGLES + SCANNER_POSE
            if name in found and name in given and not _agree(found[name], parameters[name])
        }
        if overruled:
            _warn(f"{bag.name} says {as_options(overruled)}, but your own settings win. Remove them to use the bag's.")
        return {name: value for name, value in found.items() if name not in given}
    return {}


def _agree(found: float, given: object) -> bool:
    return isinstance(given, int | float) and math.isclose(found, given, rel_tol=1e-3, abs_tol=1e-5)


def _warn(message: str) -> None:
    warnings.warn(message, PfgenWarning, stacklevel=2)
