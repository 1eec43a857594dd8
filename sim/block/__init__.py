"""The harness for one block."""
