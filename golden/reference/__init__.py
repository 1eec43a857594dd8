"""Filters in floating point, which know nothing of the compiler."""
