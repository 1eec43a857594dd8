"""Yosys and nextpnr: resource and timing reports, and bitstreams."""
