"""What tracing a model leaves, and what it means in floating point."""
