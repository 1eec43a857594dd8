"""Resampling of two sets, dealt by rank."""
