"""Filters in NumPy: the float reference, the bit-exact model and the Kalman filter."""
