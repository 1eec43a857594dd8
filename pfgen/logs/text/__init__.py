"""Delimited text, in the dialects that people and their tools write."""
