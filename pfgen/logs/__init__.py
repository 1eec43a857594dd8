"""Logs in, estimates out."""
