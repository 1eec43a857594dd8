"""How reading grows from 100,000 rows to a million: `./run bench recordings [FORMAT ...]`.

Each figure is from a fresh process: the CPU time of opening a log and reading all its rows, and the peak resident
memory. `run` goes end to end on a tenth as many rows: it filters a Parquet file with 16 particles, and writes the
estimates as Parquet. It ends with status 1 if ten times the rows take more than 12 times the time, or a quarter more
memory.
"""

import argparse
import multiprocessing
import re
import struct
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import pfgen
from pfgen.logs import Column, LogSchema, open_log
from pfgen.support.text_table import TextTable

FEW, MANY = 100_000, 1_000_000
MOST_TIME, MOST_MEMORY = 12, 1.25
FIRST_STAMP, PERIOD = 1_700_000_000_000_000_000, 1_000_000
ROWS_PER_FIX = 10
SCHEMA = LogSchema((Column("dt", 0, 1), Column("speed", -9, 9)), (Column("y", -9, 9),), ())
NUMBER = "std_msgs/msg/Float64"


def samples(rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, values, and which rows are fixes. The others are speeds."""
    index = np.arange(rows)
    return FIRST_STAMP + PERIOD * index, np.random.default_rng(0).normal(size=rows), index % ROWS_PER_FIX == 1


def write_csv_files(folder: Path, rows: int) -> dict:
    times, values, is_fix = samples(rows)
    for name, chosen in (("speed", ~is_fix), ("y", is_fix)):
        lines = map("{},{!r}\n".format, times[chosen].tolist(), values[chosen].tolist())
        (folder / f"{name}.csv").write_text(f"t,{name}\n{''.join(lines)}")
    return {"source": [folder / "speed.csv", folder / "y.csv"], "time": "t", "time_unit": "ns"}


def write_parquet(folder: Path, rows: int) -> dict:
    """As one row group, which is the hardest to stream."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    times, values, is_fix = samples(rows)
    table = pa.table({"t": times, "speed": values, "y": np.where(is_fix, values, np.nan)})
    pq.write_table(table, folder / "log.parquet", row_group_size=rows)
    return {"source": folder / "log.parquet", "time": "t", "time_unit": "ns"}


def write_bag(storage: str | None, folder: Path, rows: int) -> dict:
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    if storage:
        path, preamble = folder / "log", b"\0\1\0\0"  # CDR, little-endian
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    else:
        path, preamble = folder / "log.bag", b""
        writer = rosbag1.Writer(path)
    with writer:
        topics = [writer.add_connection(name, NUMBER, typestore=get_typestore(Stores.LATEST)) for name in ("/u", "/y")]
        for stamp, value, is_fix in zip(*(column.tolist() for column in samples(rows)), strict=True):
            writer.write(topics[is_fix], stamp, preamble + struct.pack("<d", value))
    return {"source": path, "columns": {"speed": "/u.data", "y": "/y.data"}}


WRITERS = {
    "csv": write_csv_files,
    "parquet": write_parquet,
    "bag": partial(write_bag, None),
    "mcap": partial(write_bag, "MCAP"),
    "db3": partial(write_bag, "SQLITE3"),
    "run": write_parquet,
}


def count_steps(name: str, log: dict) -> int:
    if name == "run":
        design, path = pfgen.Design("linear", particles=16, lanes=1), log["source"]
        options = {"engine": "float", "keep": False, "output": path.with_stem("estimates")}
        return pfgen.run(design, path, time=log["time"], time_unit=log["time_unit"], **options).steps
    with open_log(schema=SCHEMA, **log) as rows:
        return sum(1 for _ in rows)


def measure(name: str, warm_up: dict, log: dict) -> tuple[int, float, float]:
    """Steps, seconds and megabytes. A short log goes first, so that imports do not flatter the ratio of the times."""
    count_steps(name, warm_up)
    began = time.process_time()
    steps = count_steps(name, log)
    seconds = time.process_time() - began
    # Unlike getrusage's figure, this one does not start from the parent's.
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return steps, seconds, int(kilobytes) / 1e3


def figures(name: str, rows: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as folder:
        logs = WRITERS[name](Path(short), 100), WRITERS[name](Path(folder), rows)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            steps, seconds, megabytes = fresh.submit(measure, name, *logs).result()
    if steps != rows:
        sys.exit(f"{name} gave {steps:,} steps for {rows:,} rows.")
    return seconds, megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=f"of {', '.join(WRITERS)} (default: all)")
    lines, missed = [], []
    for name in parser.parse_args().formats or WRITERS:
        sizes = (FEW // 10, MANY // 10) if name == "run" else (FEW, MANY)
        lines.append([name, f"{sizes[0]:,} to {sizes[1]:,}"])
        measured = zip(*(figures(name, rows) for rows in sizes), strict=True)
        for what, most, (few, many) in zip(("time", "memory"), (MOST_TIME, MOST_MEMORY), measured, strict=True):
            lines[-1] += [f"{few:.1f}", f"{many:.1f}", f"{many / few:.2f}"]
            if many > most * few:
                missed.append(f"MISSED: the {what} of {name} grows more than {most} times")
    header = [text for unit in ("s", "MB") for text in (f"{unit}, few", f"{unit}, many", "Ratio")]
    print(TextTable(["Log", "Rows", *header], lines).text(), *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
