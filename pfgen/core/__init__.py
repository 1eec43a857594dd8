"""The specification of a core: what crosses its ports, and when."""
