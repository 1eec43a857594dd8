"""The bit-exact filter. It mirrors hdl/, name for name."""
