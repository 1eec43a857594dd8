"""The estimator: a step's statistics from its weighted particles, whatever the scheme."""
