"""cocotb testbenches and simulator runners."""
