"""Bayesian corrections for under-reported counts."""

from importlib import import_module
from typing import Any

# Names load on first use, so that the command line starts without the numerical libraries.
_HOMES = {
    "Belief": "models.priors",
    "Censored": "models.censored",
    "Clustered": "models.clustered",
    "ClusterPrior": "models.cluster_priors",
    "Coverage": "models.mortality",
    "Cuts": "models.clusters",
    "DynamicPoisson": "models.mortality",
    "Fit": "inference.fit",
    "GaussianDLM": "models.mortality",
    "GroupPriors": "models.missing_group.priors",
    "InputError": "errors",
    "LogNormal": "models.logistic",
    "LogitNormal": "models.priors",
    "MissingGroup": "models.missing_group.model",
    "MorenoGiron": "models.moreno_giron",
    "Neighbours": "models.neighbours",
    "Normal": "models.priors",
    "Pogit": "models.pogit",
    "Poisson": "models.poisson",
    "RandomCensoring": "models.random_censoring",
    "ScalePrior": "models.priors",
    "SpikeSlab": "models.priors",
    "Thinned": "models.thinned",
    "Topals": "models.mortality",
    "UndercountWarning": "errors",
    "Ward": "models.clusters",
    "load": "inference.fit",
    "predictive_scores": "models.scores",
    "read_map": "data.maps",
    "read_neighbours": "data.neighbour_lists",
    "read_table": "data.tables",
    "tabulate": "data.records",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'undercount' has no attribute {name!r}")
    return getattr(import_module(f"undercount.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
