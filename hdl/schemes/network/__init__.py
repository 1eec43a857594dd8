"""Resampling over a fixed random network."""
