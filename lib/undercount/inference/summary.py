"""ArviZ's summary of a posterior, at any size."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from undercount.inference.diagnostics import mixing

# ArviZ takes about ten milliseconds a parameter, and a large map has tens of thousands.
_MOST_FOR_ARVIZ = 200


def summarise(posterior: xr.Dataset, level: float) -> pd.DataFrame:
    if sum(array[0, 0].size for array in posterior.data_vars.values()) > _MOST_FOR_ARVIZ:
        parts = [_summarise_many(array, level) for array in posterior.data_vars.values()]
        return pd.concat(parts).rename_axis("name")
    import arviz as az

    with np.errstate(invalid="ignore", divide="ignore"):
        summary = az.summary(posterior.astype(float), ci_prob=level, round_to="none")
    # ArviZ's tails follow its settings. These are the 5% and 95% of the convergence rule.
    tails = [mixing(array.values)[:, 2] for array in posterior.data_vars.values()]
    return summary.assign(ess_tail=np.concatenate(tails)).rename_axis("name")


def _summarise_many(array: xr.DataArray, level: float) -> pd.DataFrame:
    """The same columns, except that the Monte Carlo errors rest on the bulk ESS."""
    labels = product(*(array[dim].values.astype(str) for dim in array.dims[2:]))
    names = [f"{array.name}[{', '.join(label)}]" if label else array.name for label in labels]
    draws, interval = array.values.reshape(-1, len(names)), f"eti{100 * level:g}"
    r_hat, bulk, tail = mixing(array.values).T
    sd = draws.std(axis=0, ddof=1, dtype=float)
    lower, upper = np.quantile(draws.astype(float), [(1 - level) / 2, (1 + level) / 2], axis=0)
    values = {"mean": draws.mean(axis=0, dtype=float), "sd": sd}
    values |= {f"{interval}_lb": lower, f"{interval}_ub": upper}
    values |= {"ess_bulk": bulk, "ess_tail": tail, "r_hat": r_hat}
    values |= {"mcse_mean": sd / np.sqrt(bulk), "mcse_sd": sd / np.sqrt(2 * bulk)}
    return pd.DataFrame(values, names)
