"""Puts a core into the system-on-chip of another framework."""
