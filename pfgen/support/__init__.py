"""Plumbing that knows nothing of filters."""
