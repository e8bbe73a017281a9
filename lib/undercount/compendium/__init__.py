"""Run the notebooks, keep the ledger, build the site."""

from typing import Any

__all__ = ["Study"]


def __getattr__(name: str) -> Any:
    if name != "Study":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from undercount.compendium.study import Study

    return Study
