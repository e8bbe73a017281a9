"""Synthetic tables of the awkward kinds that users really have."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import undercount as uc

CASES = {
    "mostly zeros": {"typical": 0.1},
    "counts in the millions": {"typical": 3e6},
    "millions, one period": {"typical": 3e6, "periods": 1},
    "ten areas": {"shape": (2, 5)},
    "a single period": {"periods": 1},
    "wild scales": {"units": (1e6, 1e-4)},
    "reporting near 10%": {"recorded": 0.1},
    "reporting near 99%": {"recorded": 0.99},
}


def hard_table(typical=40.0, shape=(6, 8), periods=3, units=(1.0, 1.0), recorded=0.8, seed=0):
    """The table, its neighbours, and a belief that is centred on the true reporting."""
    rng, areas = np.random.default_rng(seed), shape[0] * shape[1]
    x, w, local = rng.normal(size=(3, areas))
    trend = 0.2 * np.sin(np.arange(areas) // shape[1])
    table = pd.DataFrame(
        {
            "area": range(areas),
            "people": 1e4 * typical * np.exp(rng.normal(0, 0.7, areas)),
            "x": x * units[0],
            "w": w * units[1],
            "risk": 1e-4 * np.exp(0.3 * x + trend + 0.1 * local),
            "odds": logit(recorded) + 0.3 * w,
        }
    ).merge(pd.DataFrame({"year": range(periods)}), how="cross")
    table["true"] = rng.poisson(table["people"] * table["risk"])
    table["cases"] = rng.binomial(
        table["true"], expit(table["odds"] + rng.normal(0, 0.2, len(table)))
    )
    return table, uc.Neighbours.lattice(*shape), uc.LogitNormal(logit(recorded), 0.5)
