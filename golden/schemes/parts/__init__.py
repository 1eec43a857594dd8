"""Bit-exact models of the schemes' blocks."""
