"""One record for each FPGA family, with all that pfgen does differently for it."""
