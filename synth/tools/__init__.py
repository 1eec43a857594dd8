"""Running Yosys and nextpnr, and reading what they write."""
