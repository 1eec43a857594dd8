"""Rao-Blackwellisation: particles carry their linear Gaussian states as means, about which all share one covariance.

See Schön, Gustafsson and Nordlund, "Marginalized particle filters for mixed linear/nonlinear state-space models",
IEEE Transactions on Signal Processing 53(7), 2005.
"""
