"""Rates by group when some cases' group was not recorded (Trangucci, Chen and Zelner, 2022)."""

from undercount.models.missing_group.closed_form import minority_posterior, unbiased_rates
from undercount.models.missing_group.model import MissingGroup
from undercount.models.missing_group.priors import GroupPriors

__all__ = ["GroupPriors", "MissingGroup", "minority_posterior", "unbiased_rates"]
