"""Simulation studies: scenarios × replicates × models in, a tidy table of metrics out."""

from undercount.simulation.results import Results
from undercount.simulation.runner import replicate

__all__ = ["Results", "replicate"]
