"""The core as Amaranth components, and its export as Verilog."""
