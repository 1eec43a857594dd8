"""A study's rows as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from pfgen.support.escaping import csv_cell


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """A cell is empty where there is no finite value."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(csv_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return stream.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return csv_cell(value) if isinstance(value, str) else value
