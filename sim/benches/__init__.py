"""A testbench for each block, against its golden model."""
