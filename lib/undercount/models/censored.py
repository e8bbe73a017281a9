"""The censored Poisson model: in areas named beforehand, the count is only a lower bound."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undercount.inference.density import Floats
from undercount.inference.fit import Draws, Fit
from undercount.inference.sampling import Sampling
from undercount.models import columns, gamma_poisson
from undercount.models.conjugate import Counts, GammaRisks, collect, risk_in_pymc


@dataclass(frozen=True, kw_only=True)
class Censored(GammaRisks):
    """Caudill and Mixon's model (1995), with exact and independent draws.

    `censored` is a yes-or-no column. Without it, this is the plain Poisson-Gamma model.
    """

    censored: str | None = None

    def _prepare(self, table: pd.DataFrame) -> tuple[Counts, NDArray[np.bool_]]:
        return self._counts(table), columns.flags(table, self.censored)

    def _infer(self, prepared: Any, sampling: Sampling, rng: np.random.Generator) -> Draws:
        counts, flags = prepared
        started = time.perf_counter()
        censored = np.tile(flags, (sampling.chains * sampling.draws, 1))
        means, by_row = draw_censored(counts, censored, rng)
        note = (
            f"In {flags.sum()} censored areas the count gives only a lower bound. "
            "How far above it the estimate lies is set by the prior on the relative risk."
        )
        seconds, notes = time.perf_counter() - started, [note] if flags.any() else []
        return collect(counts, means, by_row, {}, sampling, seconds=seconds, notes=notes)

    def _tabulate(self, fit: Fit, table: str, level: float) -> pd.DataFrame:
        flags = columns.flags(fit.table, self.censored)
        return super()._tabulate(fit, table, level).assign(under_reported_probability=1.0 * flags)

    def to_pymc(self, table: pd.DataFrame) -> Any:
        """The model as its equations have it. Its likelihood underflows in far tails."""
        import pymc as pm

        counts, flags = self._prepare(table)
        with pm.Model() as model:
            equal, at_least = likelihoods_in_pymc(counts)
            pm.Potential("likelihood", pm.math.switch(flags, at_least, equal))
        return model


def draw_censored(
    counts: Counts, censored: NDArray[np.bool_], rng: np.random.Generator
) -> tuple[Floats, dict[str, NDArray[Any]]]:
    """The Poisson means and the values by row, given which counts are lower bounds in each draw."""
    means, true = gamma_poisson.draw_given_censoring(*counts[:3], censored, rng)
    share = np.divide(counts.observed, true, out=np.ones(true.shape), where=true > 0)
    return means, {"true_count": true, "reporting_probability": share}


def likelihoods_in_pymc(counts: Counts) -> tuple[Any, Any]:
    """Inside a PyMC model: log P(N = y) and log P(N >= y), given the relative risks."""
    import pymc as pm
    import pytensor.tensor as pt

    mean, observed = risk_in_pymc(counts), counts.observed
    at_least = pt.log(pt.gammainc(np.maximum(observed, 1.0), mean)) * (observed > 0)
    return pm.logp(pm.Poisson.dist(mean), observed), at_least
