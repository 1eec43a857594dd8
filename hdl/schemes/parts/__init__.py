"""Blocks that two or more schemes use."""
