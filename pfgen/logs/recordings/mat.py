"""Reads the variables of a MAT file, through SciPy."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pfgen.errors import PfgenError
from pfgen.limits import MAX_WHOLE_FILE_BYTES, check_limit
from pfgen.logs.arrays import Series, series_of
from pfgen.logs.recordings.library import damaged, explain_damage
from pfgen.logs.records import Notes

_KIND = "MAT file"
_HDF5_VERSION = 2
_SMALLER = "Save only the variables that the model needs, or save them as Parquet or CSV."
_OBJECTS = "holds MATLAB objects, such as tables or datetimes, which only MATLAB can read. Save them as plain arrays."


def is_mat(start: bytes, log_name: str) -> bool:
    """Version 4 has no signature, but starts with a small 32-bit number."""
    is_version_4 = log_name.lower().endswith(".mat") and b"\0\0" in start[:4]
    return is_version_4 or start.startswith((b"MATLAB 5", b"MATLAB 7"))


def mat_series(path: Path, notes: Notes) -> list[Series]:
    """A row vector and a column vector are alike. A struct's fields are the columns `struct.field`."""
    from scipy.io import matlab

    name = notes.log_name
    with explain_damage(name, _KIND):
        if matlab.matfile_version(str(path), appendmat=False)[0] == _HDF5_VERSION:
            raise PfgenError(
                f"{name} is a MAT file of version 7.3, which is HDF5, and pfgen does not read that. "
                "Save it in MATLAB with save(FILE, '-v7')."
            )
    variables = _load(path, name)
    plain = {key: value for key, value in variables.items() if not isinstance(value, matlab.MatlabOpaque)}
    columns = [series for key, value in plain.items() if not key.startswith("__") for series in _columns(key, value)]
    if len(plain) < len(variables):
        if not columns:
            raise PfgenError(f"{name} {_OBJECTS}")
        notes.say(_OBJECTS)
    return columns


def _load(path: Path, name: str) -> dict[str, Any]:
    check_limit(f"bytes in {name}", path.stat().st_size, MAX_WHOLE_FILE_BYTES, _SMALLER)
    script = Path(__file__).with_name("mat_process.py")
    child = subprocess.run(
        [sys.executable, "-P", "-W", "ignore", script, path, str(MAX_WHOLE_FILE_BYTES)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if child.returncode:
        complaints = child.stderr.decode(errors="replace").splitlines() if child.returncode == 1 else []
        raise damaged(name, _KIND, complaints[-1].partition(": ")[2] if complaints else "SciPy crashed on it")
    size, variables = pickle.loads(child.stdout)
    check_limit(f"bytes in {name}, unpacked", size, MAX_WHOLE_FILE_BYTES, _SMALLER)
    return dict(variables)


def _columns(name: str, value: Any) -> Iterator[Series]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {field: [item.get(field) for item in value] for field in value[0]}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _columns(f"{name}.{field}", inner)
    else:
        yield series_of(name, value if isinstance(value, list) else np.atleast_1d(value))
