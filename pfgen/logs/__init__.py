"""Reads and writes logs and estimates."""

from pfgen.logs.reader import Log, open_log
from pfgen.logs.schema import Column, FrameColumn, LogSchema, Row
from pfgen.logs.writer import EstimateWriter, write_log

__all__ = ["Column", "EstimateWriter", "FrameColumn", "Log", "LogSchema", "Row", "open_log", "write_log"]
