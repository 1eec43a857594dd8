"""Systematic resampling in each lane."""
