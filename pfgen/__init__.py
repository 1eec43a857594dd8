"""A particle-filter compiler for FPGAs."""
