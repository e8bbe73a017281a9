"""Samplers' insides: the published regressions' log densities, and Gamma-Poisson sums."""
