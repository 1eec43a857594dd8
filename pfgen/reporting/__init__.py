"""Plots and the files that a study writes."""
