"""Every size limit. Each is far above real use, and stops a mistake before it costs minutes or gigabytes.

The text under each is its row in docs/reference/limits.md.
"""

from pfgen.errors import PfgenError

MAX_LINE_LENGTH = 1_000_000
"""Characters in a line of a log"""
MAX_COLUMNS = 10_000
"""Columns in a log"""
MAX_TITLE_LINES = 1_000
"""Lines above a log's header"""
MAX_WHOLE_FILE_BYTES = 1 << 30
"""Bytes in a ULog or MAT file, unpacked: these are read whole"""
MAX_WORKBOOK_BYTES = 1 << 28
"""Bytes in an xlsx file, unpacked"""

MIN_PARTICLES = 16
"""Particles, at the least"""
MAX_PARTICLES = 65_536
"""Particles"""

MAX_TABLE_ENTRIES = 1 << 21
"""Entries in a table"""
MAX_TABLE_CELLS = 1 << 24
"""Entries in a table that has `bits`"""
MAX_FRAME_PIXELS = 1 << 21
"""Pixels in a frame"""
MAX_SUM_TERMS = 4_096
"""Terms in a sum: an array's elements, detections, or pixels in a window"""
MAX_HISTOGRAM_BINS = 512
"""Bins in a histogram"""
MAX_VALUE_DELAY = 64
"""Steps in a filter value's delay"""

MAX_EXPRESSION_NODES = 20_000
"""Operations in a model"""
MAX_UNROLLED_OPERATIONS = 20_000
"""Operations in the terms that a lane takes in one clock"""
MAX_EXPRESSION_DEPTH = 500
"""Operations nested in one expression"""


def check_limit(what: str, size: int, limit: int, remedy: str) -> None:
    """Refuse a size past its limit. `what` is a plural, such as "entries in the table"."""
    if size > limit:
        raise PfgenError(f"Too many {what}: {size:,}, and the limit is {limit:,}. {remedy}")
