"""Turns a CSV file that pfgen has written into Parquet, MAT or .npz."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.limits import MAX_LINE_LENGTH
from pfgen.logs.numpy_files import write_npz
from pfgen.logs.recordings.library import require
from pfgen.support.escaping import identifier

EXPORT_SUFFIXES = (".parquet", ".mat", ".npz")

_ROWS_PER_BLOCK = 16_384
_MAT_NAME_LENGTH = 60
_HALF_A_NANOSECOND = Decimal("5e-10")

Codes = Mapping[str, Callable[[str], int]]
"""For columns of text that are to be stored as whole numbers."""
Block = dict[str, NDArray[Any]]


def check_export(path: Path) -> None:
    """Fails before a run, and not after it."""
    if path.suffix.lower() == ".parquet":
        require("pyarrow.parquet", "parquet", f"Writing {path}")


def export(table: Path, target: Path, codes: Codes) -> None:
    """The format is that of `target`'s suffix. Each column gets the first of int64, float64 and text that holds it."""
    names = next(_rows(table))
    kinds: dict[str, type] = dict.fromkeys(names, int)
    for columns in _text_blocks(table):
        for name in kinds.keys() - codes.keys():
            kinds[name] = _kind(columns[name], kinds[name])
    blocks = (
        {name: _array(cells, kinds[name], codes.get(name)) for name, cells in columns.items()}
        for columns in _text_blocks(table)
    )
    {".parquet": _write_parquet, ".mat": _write_mat, ".npz": _write_npz}[target.suffix.lower()](target, names, blocks)


def _rows(table: Path) -> Iterator[list[str]]:
    # A label may be as long as a log's line, which is past the csv module's own limit.
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_LENGTH))
    with table.open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def _text_blocks(table: Path) -> Iterator[dict[str, list[str]]]:
    """At least one, even if it is empty."""
    rows = _rows(table)
    names, block = next(rows), list(islice(rows, _ROWS_PER_BLOCK))
    while True:
        yield {name: [row[at] for row in block] for at, name in enumerate(names)}
        if not (block := list(islice(rows, _ROWS_PER_BLOCK))):
            return


def _kind(cells: list[str], so_far: type) -> type:
    try:
        if so_far is int and all(abs(int(cell)) < 1 << 63 for cell in cells):
            return int
    except ValueError:
        pass
    return float if so_far is not str and all(map(_is_float, cells)) else str


def _is_float(cell: str) -> bool:
    """Whether a float keeps the cell's digits, which it does not for a stamp of seconds and nanoseconds."""
    try:
        number = float(cell or "nan")
    except ValueError:
        return False
    if repr(number) == cell or not math.isfinite(number):
        return True
    return Decimal(repr(number)) == Decimal(cell) or abs(Decimal(number) - Decimal(cell)) < _HALF_A_NANOSECOND


def _array(cells: list[str], kind: type, code: Callable[[str], int] | None) -> NDArray[Any]:
    if kind is str:
        return np.array(cells, str)
    if kind is float:
        return np.array([float(cell or "nan") for cell in cells])
    return np.array(list(map(code or int, cells)), np.int64)


def _write_parquet(path: Path, names: list[str], blocks: Iterator[Block]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = pa.table(next(blocks))
    with path.open("wb") as file, pq.ParquetWriter(file, first.schema, write_page_checksum=True) as writer:
        writer.write_table(first)
        for block in blocks:
            writer.write_table(pa.table(block))


def _write_npz(path: Path, names: list[str], blocks: Iterator[Block]) -> None:
    rows = (row for block in blocks for row in zip(*(column.tolist() for column in block.values()), strict=True))
    write_npz(path, names, (dict(zip(names, row, strict=True)) for row in rows))


def _write_mat(path: Path, names: list[str], blocks: Iterator[Block]) -> None:
    from scipy.io import savemat

    whole = list(blocks)
    variables: dict[str, NDArray[Any]] = {}
    # The names that MATLAB allows keep their spelling.
    for name in sorted(names, key=lambda name: _mat_name(name) != name):
        spelling = _mat_name(name)
        while spelling in variables:
            spelling += "_"
        column = np.concatenate([block[name] for block in whole])
        variables[spelling] = column.astype(object) if column.dtype.kind == "U" else column
    savemat(str(path), variables, appendmat=False, oned_as="column")


def _mat_name(name: str) -> str:
    return identifier(name).rstrip("_")[:_MAT_NAME_LENGTH]
