"""A synthesised netlist as Verilog that a simulator takes."""
