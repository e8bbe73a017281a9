"""Suppressed and missing counts in the models of relative risks, against brute force."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import undercount as uc

pytestmark = pytest.mark.filterwarnings("ignore::undercount.UndercountWarning")

TABLE = pd.DataFrame(
    {
        "y": ["14", "Suppressed", "<5", None, "Suppressed", "0", "25"],
        "E": [12.0, 15.0, 9.0, 20.0, 6.0, 2.0, 22.0],
        "marked": [0, 0, 0, 0, 1, 0, 1],
        "x": [1.0, -1.0, -0.5, 0.2, 0.0, 0.4, 1.5],
    }
)
LOWER, UPPER = np.array([[14, 1, 0, 0, 1, 0, 25], [14, 9, 4, np.inf, 9, 0, 25]])
COMMON = {"count": "y", "exposure": "E", "baseline_rate": 1.0, "suppressed": "1-9"}
RISKS = np.linspace(0.002, 7, 700)[:, None]
PRIOR = stats.gamma.pdf(RISKS, 4, scale=0.25)
MEANS = RISKS * TABLE["E"].to_numpy()


def between(mean):
    return stats.poisson.cdf(UPPER, mean) - stats.poisson.cdf(LOWER - 1, mean)


def assert_risks(fit, likelihood):
    weights = PRIOR * likelihood
    expected = (weights * RISKS).sum(axis=0) / weights.sum(axis=0)
    assert fit.draws("relative_risk").mean(axis=0) == pytest.approx(expected, abs=0.03)
    recorded = fit.draws("recorded_count")
    assert ((recorded >= LOWER) & (recorded <= UPPER) & (recorded <= fit.draws("true_count"))).all()
    estimates = fit.estimates()
    assert estimates["observed"].isna().tolist() == (LOWER < UPPER).tolist()
    assert estimates["true_count"].notna().all()
    assert "unchecked" not in [check.name for check in fit.checks]


def test_censored():
    fit = uc.Censored(**COMMON, risk_variance=0.25, censored="marked").fit(TABLE)
    assert_risks(fit, np.where(TABLE["marked"], stats.poisson.sf(LOWER - 1, MEANS), between(MEANS)))


def test_random_censoring():
    fit = uc.RandomCensoring(**COMMON, risk_variance=0.25).fit(TABLE)
    assert_risks(fit, stats.poisson.sf(LOWER - 1, MEANS) + between(MEANS))


def test_moreno_giron_with_a_prior_on_each_loss():
    fit = uc.MorenoGiron(**COMMON, risk_variance=0.25, loss_prior=(2, 5)).fit(TABLE)
    losses = stats.beta.ppf((np.arange(60) + 0.5) / 60, 2, 5)
    assert_risks(fit, sum(between(MEANS * (1 - loss)) for loss in losses))


@pytest.mark.parametrize("names", [["x"], pytest.param(["x", "E"], marks=pytest.mark.slow)])
def test_moreno_giron_with_a_formula(names):
    priors = {f"reporting_{name}_prior": uc.Normal(0, 1) for name in ("intercept", "slope")}
    model = uc.MorenoGiron(**COMMON, **priors, risk_variance=0.25, reporting=" + ".join(names))
    fit, axes = model.fit(TABLE), [np.linspace(-4.5, 4.5, 31)] * (1 + len(names))
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    logits = grid[:, 1:] @ stats.zscore(TABLE[names].to_numpy(), ddof=1).T - grid[:, :1]
    counts = stats.nbinom(4, 4 / (4 + TABLE["E"].to_numpy() * special.expit(logits)))
    weights = np.prod(counts.cdf(UPPER) - counts.cdf(LOWER - 1), axis=1)
    weights *= stats.norm.pdf(grid).prod(axis=1)
    drawn = np.c_[fit.draws("beta_0"), fit.draws("beta")]
    assert drawn.mean(axis=0) == pytest.approx(np.average(grid, 0, weights), abs=0.05)


@pytest.mark.slow
def test_thinned_predicts_a_missing_count_from_the_other_rows():
    model = uc.Thinned(count="y", exposure="E", baseline_rate=1.0)
    table = pd.DataFrame({"y": np.random.default_rng(1).poisson(200, 30), "E": 100.0})
    short = {"chains": 2, "draws": 500, "tune": 300, "retries": 0}
    fit = model.fit(table.assign(y=table["y"].mask(table.index < 10)), **short)
    without = model.fit(table[10:], **short)
    assert fit.draws("alpha_0").mean() == pytest.approx(without.draws("alpha_0").mean(), abs=0.02)
    assert np.median(fit.draws("true_count")[:, :10]) == pytest.approx(200, rel=0.08)
    assert fit.draws("under_reported")[:, :10].mean() == pytest.approx(
        fit.draws("pi").mean(), abs=0.02
    )
