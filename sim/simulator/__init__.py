"""Building a simulator, and talking to it."""
