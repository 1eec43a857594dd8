"""Every size limit. Each is far above real use, and stops a mistake before it costs minutes or gigabytes."""

from pfgen.errors import PfgenError

MAX_LINE_LENGTH = 1_000_000
"""Characters in one row of a log."""
MAX_COLUMNS = 10_000
MAX_TITLE_LINES = 1_000
"""Lines above a log's header."""

MIN_PARTICLES = 16
MAX_PARTICLES = 65_536

MAX_TABLE_ENTRIES = 1 << 20
MAX_FRAME_PIXELS = 1 << 21
MAX_SUM_TERMS = 4_096
"""Detections in a set, or pixels in a window."""
MAX_HISTOGRAM_BINS = 512

MAX_EXPRESSION_NODES = 20_000
MAX_EXPRESSION_DEPTH = 500


def check_limit(what: str, size: int, limit: int, remedy: str) -> None:
    """Refuse a size past its limit. `what` is a plural, such as "entries in the table"."""
    if size > limit:
        raise PfgenError(f"Too many {what}: {size:,}, and the limit is {limit:,}. {remedy}")
