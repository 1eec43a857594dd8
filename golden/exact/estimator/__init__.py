"""The estimator, bit for bit."""
