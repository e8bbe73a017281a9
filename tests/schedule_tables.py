"""Synthetic deaths by age, for the tests of the mortality models."""

import numpy as np
import pandas as pd

from undercount.models.mortality.life_tables import person_years
from undercount.models.mortality.standards import parametric_standard

STANDARD = parametric_standard("male")
TRUTH = STANDARD + np.interp(np.arange(100), [0, 20, 70, 99], [0.6, 0.4, 0, -0.2])
COLUMNS = {
    "count": "deaths",
    "exposure": "people",
    "age": "age",
    "area": "town",
    "standard": STANDARD,
}


def towns(*sizes, seed=0, log_rates=TRUTH, registered=1.0):
    """Stationary populations of these sizes, named 0, 1, ..."""
    people = np.outer(sizes, person_years(log_rates) / person_years(log_rates).sum())
    deaths = np.random.default_rng(seed).poisson(people * np.exp(log_rates) * registered)
    town, age = np.indices(people.shape).reshape(2, -1)
    return pd.DataFrame(
        {"town": town, "age": age, "people": people.ravel(), "deaths": deaths.ravel()}
    )


def grouped(table, last=80):
    """Ages 0, 1-4, 5-9, ..., and an open group from `last`."""
    start = np.where(table["age"] < 5, np.minimum(table["age"], 1), table["age"] // 5 * 5)
    return table.assign(age=np.minimum(start, last)).groupby(["town", "age"], as_index=False).sum()
