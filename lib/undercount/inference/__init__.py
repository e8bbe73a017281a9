"""Sampling, diagnosis, and the Fit that every model returns."""
