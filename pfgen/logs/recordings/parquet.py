"""Streams the columns of a Parquet file, through PyArrow."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfgen.logs.arrays import Series
from pfgen.logs.recordings.library import damaged, explain_damage, require

_KIND = "Parquet file"
_ROWS_PER_BLOCK = 1024
_BUFFER_BYTES = 1 << 16
_PANDAS_INDEX = "__index_level_"


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1")


def parquet_series(path: Path, log_name: str, stack: ExitStack) -> list[Series]:
    """A struct's fields are the columns `struct.field`."""
    require("pyarrow.parquet", "parquet", f"Reading {log_name}")
    import pyarrow.parquet as pq

    with explain_damage(log_name, _KIND):
        # Without a buffer, each row group would be read whole, however large.
        file = pq.ParquetFile(path, buffer_size=_BUFFER_BYTES, pre_buffer=False, page_checksum_verification=True)
        stack.enter_context(file)
        rows, names = file.metadata.num_rows, list(_leaves(file.schema_arrow))

    def blocks(name: str) -> Iterator[NDArray[Any]]:
        count = 0
        with explain_damage(log_name, _KIND):
            for batch in file.iter_batches(_ROWS_PER_BLOCK, columns=[name], use_threads=False):
                count += len(batch)
                if count > rows:
                    break
                yield _as_numpy(batch.column(0))
        if count != rows:
            raise damaged(log_name, _KIND, f"{name!r} does not have the {rows:,} rows that the file states")

    return [Series(name, (rows,), partial(blocks, name), not name.startswith(_PANDAS_INDEX)) for name in names]


def _leaves(fields: Iterable[Any], prefix: str = "") -> Iterator[str]:
    import pyarrow as pa

    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _leaves(field.type, f"{prefix}{field.name}.")
        else:
            yield prefix + field.name


def _as_numpy(column: Any) -> NDArray[Any]:
    import pyarrow as pa

    while pa.types.is_struct(column.type):
        [column] = column.flatten()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    # NumPy would make floats of integers that have gaps, and has no type for a time of day.
    if pa.types.is_time(column.type) or (pa.types.is_integer(column.type) and column.null_count):
        column = column.cast(pa.string())
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        column = column.fill_null("")
    return np.asarray(column.to_numpy(zero_copy_only=False))
