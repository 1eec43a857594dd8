"""Independent Metropolis-Hastings chains."""
