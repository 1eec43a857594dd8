"""Generic circuits, which know nothing of a design."""
