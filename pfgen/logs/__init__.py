"""Reads and writes logs and estimates."""

from pfgen.logs.schema import Column, FrameColumn, LogSchema, Row

__all__ = ["Column", "FrameColumn", "LogSchema", "Row"]
