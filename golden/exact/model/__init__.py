"""The compiled model, bit for bit."""
