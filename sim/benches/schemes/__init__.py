"""Benches for the schemes' blocks."""
