"""What the models of one count a row share: their columns, and simulation."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from undercount.models.base import Model

# What `simulate` calls each of the draws that it keeps.
_TRUTHS = {
    "true_count": "true_count",
    "reporting_probability": "reporting_probability",
    "rate": "true_rate",
    "relative_risk": "true_relative_risk",
    "under_reported": "under_reported",
}


@dataclass(frozen=True, kw_only=True)
class CountModel(Model):
    """Its fits draw `true_count`, `reporting_probability` and `rate` for every row."""

    count: str
    exposure: str | None = None
    area: str | None = None

    @abstractmethod
    def prior_predictive(
        self, table: pd.DataFrame, *, draws: int = 1000, seed: int = 0, **parameters: Any
    ) -> dict[str, NDArray[Any]]:
        """Draws of every parameter, and of `observed` and `true_count`, before seeing counts."""

    def simulate(self, table: pd.DataFrame, *, seed: int = 0, **parameters: Any) -> pd.DataFrame:
        """The table with synthetic counts. Parameters that are not given come from their priors."""
        drawn = self.prior_predictive(table, draws=1, seed=seed, **parameters)
        return self._simulated(table, drawn)

    def _simulated(self, table: pd.DataFrame, drawn: Mapping[str, Any]) -> pd.DataFrame:
        names = {"observed": self.count} | _TRUTHS
        return table.assign(**{new: drawn[name][0] for name, new in names.items() if name in drawn})
