"""Life tables from log death rates at ages 0 to 99.

As in Gonzaga and Schmertmann's code, survival over a year of age is exp(−m), person-years are
trapezoids, and the table stops at exact age 100.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def survivors(log_rates: ArrayLike) -> np.ndarray:
    """The share alive at each exact age from 0, one more than the ages on the last axis."""
    hazard = np.cumsum(np.exp(log_rates), axis=-1)
    return np.concatenate([np.ones_like(hazard[..., :1]), np.exp(-hazard)], axis=-1)


def person_years(log_rates: ArrayLike) -> np.ndarray:
    """Years lived at each age, for each birth."""
    alive = survivors(log_rates)
    return (alive[..., :-1] + alive[..., 1:]) / 2


def life_expectancy(log_rates: ArrayLike) -> np.ndarray:
    """Life expectancy at birth of every schedule. Age is the last axis."""
    # With age first, each step is one long vector operation; NumPy's cumsum is far slower.
    by_age = np.moveaxis(np.asarray(log_rates), -1, 0)
    alive = np.empty(by_age.shape, np.result_type(by_age, np.float32))
    with np.errstate(over="ignore"):
        np.exp(by_age, out=alive)
        for age in range(1, len(alive)):
            alive[age] += alive[age - 1]
    np.exp(np.negative(alive, out=alive), out=alive)
    return 0.5 + alive.sum(axis=0) - alive[-1] / 2


def life_table_columns(log_rates: ArrayLike) -> dict[str, np.ndarray]:
    """The life table of every schedule, for one birth, under HMD's column names."""
    rates, alive, lived = np.exp(log_rates), survivors(log_rates), person_years(log_rates)
    remaining = np.cumsum(lived[..., ::-1], axis=-1)[..., ::-1]
    return {
        "mx": rates,
        "qx": -np.expm1(-rates),
        "lx": alive[..., :-1],
        "dx": -np.diff(alive),
        "Lx": lived,
        "Tx": remaining,
        "ex": remaining / np.maximum(alive[..., :-1], np.finfo(float).tiny),
    }
