"""Models of terms against a plain transcription, quadrature, the kernels and real tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.special import expit, logsumexp, softmax

import undercount as uc
from hard_data import hard_table
from oracles import (
    assert_gradient,
    assert_same_posterior,
    broken_map,
    near_start,
    numerical_jacobian,
)
from undercount.inference.sampling import Sampling
from undercount.models.regression.sampler import run
from undercount.models.regression.sampler.laplace import scales_at
from undercount.models.terms.area import typical_variances

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::undercount.UndercountWarning")]

YEARS = np.array([2000, 2001, 2003, 2007])
EVERYTHING = uc.Poisson(
    count="z",
    exposure="people",
    area="area",
    time="year",
    strata=["sex"],
    rate="x + (1 | state)",
    neighbours=broken_map(),
    bym2=True,
    trend=True,
    local_trends=True,
    overdispersion=True,
    coefficient_sd=1,
)


@pytest.fixture(scope="module")
def table():
    rng, ids = np.random.default_rng(0), broken_map().ids
    rows = pd.DataFrame({"area": ids, "x": rng.normal(size=16), "state": np.arange(16) % 3})
    rows = rows.merge(pd.DataFrame({"year": YEARS}), how="cross")
    rows = rows.merge(pd.DataFrame({"sex": ["f", "m"]}), how="cross").assign(people=200.0)
    truth = {"beta_0": -3, "stratum|sex": [-0.2, 0.2], "trend_slope": 0.3, "dispersion": 30}
    drawn = EVERYTHING.simulate(rows, seed=1, **truth)
    cells = drawn["z"].astype(object).mask(drawn["z"] < 4, "<4")
    return drawn.assign(z=cells.mask(drawn.index == 5))


def test_the_density_is_the_stated_model_times_the_jacobian(table):
    laplace = run.coordinates(EVERYTHING._prepare(table))
    density, normal, areas = laplace.density, stats.norm.logpdf, broken_map()
    assert_gradient(density)
    adjacency = areas.adjacency.toarray()
    precision = np.diag(np.maximum(adjacency.sum(axis=1), 1)) - adjacency
    precision *= np.r_[typical_variances(areas), 1][areas.parts]
    at = pd.Index(areas.ids).get_indexer(table["area"])
    time = (table["year"] - YEARS.mean()) / 7
    shown = pd.to_numeric(table["z"], errors="coerce")

    def parameters(x):
        record = density.record(x, len(x))
        scales = scales_at(record, laplace.layout, laplace.data)
        return run.named(record, laplace, scales, np), scales, np.r_[scales, record[len(scales) :]]

    def transcription(p, scales):
        by_name = dict(zip((scale.name for scale in laplace.layout.scales), scales, strict=True))
        own = np.array([by_name[f"trend_sd {k}"] for k in range(3)])
        log_rate = (
            p["beta_0"] + p["beta"] * (table["x"] - table["x"].mean()) + (p["s"] + p["u"])[at]
        )
        log_rate += (p["trend_slope"] + p["local_trend"][at]) * time + p["1|state"][table["state"]]
        log_rate += p["trend"][YEARS.searchsorted(table["year"])]
        mean = 200 * np.exp(log_rate + p["stratum|sex"][(table["sex"] == "m").astype(int)])

        def chance(count):
            each = [stats.nbinom.logpmf(count, k, k / (k + mean)) for k in (p["dispersion"], 0.2)]
            return logsumexp(each, 0, [[1 - p["outlier_share"]], [p["outlier_share"]]])

        sds = [p[n] for n in ("sigma_s", "sigma_u", "trend_sd", "local_trend_sd", "1|state_sigma")]
        terms = [
            chance(shown.fillna(0))[shown.notna()],
            logsumexp([chance(count) for count in range(4)], 0)[table["z"] == "<4"],
            normal(p["beta_0"], 0, 10) + normal(p["beta"]) + normal(p["trend_slope"], 0, 1.5),
            normal(sds, 0, 0.5),
            normal(by_name["row_sd"]) + normal(by_name["outlier_odds"], 0, 0.1),
            -0.5 * p["s"] @ precision @ p["s"] / p["sigma_s"] ** 2 - 14 * np.log(p["sigma_s"]),
            normal(p["u"], 0, p["sigma_u"]) + normal(p["local_trend"], 0, p["local_trend_sd"]),
            normal(p["1|state"], 0, p["1|state_sigma"]),
            normal(p["stratum|sex"], 0, 2.5),
            normal(np.diff(p["trend"]), 0, p["trend_sd"] * own * np.sqrt(np.diff(YEARS) / 2)),
            stats.gamma.logpdf(own**-2, 1.5, scale=1 / 1.5) - 3 * np.log(own),
        ]
        return sum(np.sum(term) for term in terms)

    gaps = []
    for seed in range(3):
        x = near_start(density, seed)
        values, scales, _ = parameters(x)
        sums = [
            values["trend"].sum(),
            values["stratum|sex"].sum(),
            values["s"][areas.parts == 1].sum(),
        ]
        np.testing.assert_allclose(sums, 0, atol=1e-9)
        # Four sums are held at zero. The directions of x that move nothing are standard normal.
        jacobian = numerical_jacobian(lambda point: parameters(point)[2], x, len(x))
        shared = len(scales)
        left, singular, _ = np.linalg.svd(jacobian[shared:, shared:])
        volume = np.log(singular[:-4]).sum() + np.linalg.slogdet(jacobian[:shared, :shared])[1]
        idle = -0.5 * ((left[:, -4:].T @ x[shared:]) ** 2).sum()
        gaps.append(density(x)[0] - transcription(values, scales) - volume - idle)
    assert np.ptp(gaps) < 1e-4


def test_pogits_density_is_the_papers_with_one_large_count_an_area():
    rows, _, belief = hard_table(3000, (2, 5), periods=1)
    rows["whole"] = rows.index < 2
    keys = {"count": "cases", "exposure": "people", "area": "area", "complete": "whole"}
    model = uc.Pogit(**keys, reporting="w", reporting_prior=belief)
    laplace, normal = run.coordinates(model._prepare(rows)), stats.norm.logpdf
    density, gaps = laplace.density, []
    assert_gradient(density)

    def parameters(x):
        record = density.record(x, len(x))
        return run.named(record, laplace, scales_at(record, laplace.layout, laplace.data), np)

    for seed in range(3):
        x = near_start(density, seed)
        p = parameters(x)
        logit = p["beta_0"] + p["beta"] * (rows["w"] - rows["w"].mean()) + p["gamma"]
        mean = np.where(rows["whole"], 1, expit(logit)) * np.exp(p["alpha_0"] + p["theta"])
        terms = [
            stats.poisson.logpmf(rows["cases"], mean * rows["people"]),
            normal(p["alpha_0"], 0, 10) + normal(p["beta"], 0, 10),
            normal(p["beta_0"], belief.mean, belief.sd) + normal(p["sigma"]) + normal(p["epsilon"]),
            normal(p["theta"], 0, p["sigma"]) + normal(p["gamma"], 0, p["epsilon"]),
        ]
        jacobian = numerical_jacobian(lambda x: np.hstack(list(parameters(x).values())), x, len(x))
        gaps.append(density(x)[0] - sum(map(np.sum, terms)) - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-4


def test_a_fit_with_every_term_converges_fills_in_hidden_counts_and_saves(table, tmp_path):
    fit = EVERYTHING.fit(table, seed=1, draws=600)
    assert fit.diagnostics.converged
    found, hidden = fit.estimates(), table["z"] == "<4"
    assert found["observed"].isna().equals(hidden | table["z"].isna())
    assert found["recorded_count_upper"][hidden].max() == 3
    assert (
        found["recorded_count_lower"][5]
        <= table["true_count"][5]
        <= found["recorded_count_upper"][5]
    )
    assert table["true_rate"].between(found["rate_lower"], found["rate_upper"]).mean() > 0.88
    total = fit.draws("sigma_s") ** 2 + fit.draws("sigma_u") ** 2
    np.testing.assert_allclose(
        fit.draws("area_sd") ** 2 * fit.draws("spatial_share"), fit.draws("sigma_s") ** 2
    )
    np.testing.assert_allclose(fit.draws("area_sd") ** 2, total)
    fit.save(tmp_path / "fit.nc")
    loaded = uc.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    xr.testing.assert_equal(loaded.posterior, fit.posterior)
    pd.testing.assert_frame_equal(loaded.estimates(), found)
    pd.testing.assert_frame_equal(loaded.estimates("standardised"), fit.estimates("standardised"))


def test_a_range_matches_quadrature():
    rows = pd.DataFrame({"z": [12, "<10", "3-5", None], "people": [1.0, 2.0, 1.0, 1.0]})
    fit = uc.Poisson(count="z", exposure="people", intercept_prior=uc.Normal(1, 1)).fit(
        rows, seed=1
    )
    grid, law = np.linspace(-2, 4, 2001), stats.poisson
    rate = np.exp(grid)
    weight = stats.norm.pdf(grid, 1) * law.pmf(12, rate) * law.cdf(9, 2 * rate)
    weight *= law.cdf(5, rate) - law.cdf(2, rate)
    weight /= weight.sum()
    assert fit.draws("beta_0").mean() == pytest.approx(weight @ grid, abs=0.015)
    hidden = weight @ (2 * rate * law.cdf(8, 2 * rate) / law.cdf(9, 2 * rate))
    assert fit.draws("true_count").mean(axis=0) == pytest.approx(
        [12, hidden, 4.2, weight @ rate], abs=0.2
    )


def test_a_large_tables_sd_matches_quadrature_and_is_linear_from_one_error_up():
    """Synthetic: 2,000 areas with three rows each. An area's total is all that its rows say."""
    rng = np.random.default_rng(0)
    counts = rng.poisson(3 * rng.lognormal(0, 0.2, (2000, 1)), (2000, 3))
    area, year = np.indices(counts.shape).reshape(2, -1)
    rows = pd.DataFrame({"area": area, "year": year, "z": counts.ravel()})
    prior = uc.ScalePrior.half_normal(1)
    model = uc.Poisson(
        count="z", area="area", time="year", unstructured=True, unstructured_prior=prior
    )
    laplace = run.coordinates(model._prepare(rows))
    drawn = run.posterior(laplace, Sampling(tune=200, sampler="hmc"), rng)[0]["sigma_u"]

    levels, sds = np.log(3) + np.linspace(-0.06, 0.06, 61), np.linspace(0.1, 0.3, 81)
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    totals, areas = np.unique(counts.sum(axis=1), return_counts=True)
    means = 3 * np.exp(levels[:, None, None] + sds[:, None] * nodes)
    log_posterior = np.log(weights @ stats.poisson.pmf(totals, means[..., None])) @ areas
    chances = softmax(logsumexp(log_posterior, axis=0) + stats.halfnorm.logpdf(sds))
    mean = chances @ sds
    error = np.sqrt(chances @ (sds - mean) ** 2)
    assert drawn.mean() == pytest.approx(mean, abs=0.15 * error)
    assert drawn.std() == pytest.approx(error, rel=0.12)
    assert laplace.data.scales.softplus_scale == pytest.approx([error], rel=0.3)


def test_the_model_of_terms_and_the_kernel_have_one_posterior(table):
    model = uc.Poisson(
        count="z",
        exposure="people",
        area="area",
        rate="x",
        neighbours=broken_map(),
        unstructured=True,
        selection=uc.SpikeSlab(0.001, 1),
    )
    rows = table.groupby("area").agg(
        z=("true_count", "sum"), people=("people", "sum"), x=("x", "mean")
    )
    rows = rows.reset_index()
    laplace = run.coordinates(model._prepare(rows))
    values = run.posterior(laplace, model.default_sampling, np.random.default_rng(1))[0]
    trace = {"posterior": {name: xr.DataArray(array) for name, array in values.items()}}
    assert_same_posterior(model.fit(rows, seed=1), trace, ["beta_0", "beta", "s", "u", "sigma_u"])


def test_a_users_term_gives_an_ordinary_fit_that_saves_no_code(tmp_path):
    import pymc as pm

    def wave(table):
        angle = 2 * np.pi * table["month"].to_numpy() / 12
        size = pm.HalfNormal("size", 1)
        return size * np.sin(angle) + pm.Normal("lean", 0, 1) * np.cos(angle)

    rows = pd.DataFrame({"month": range(48), "people": 1000})
    model = uc.Poisson(count="z", exposure="people", time="month", terms=[uc.Term("season", wave)])
    drawn = model.simulate(rows, seed=1, beta_0=-2, size=0.4, lean=-0.2)
    fit = model.fit(drawn, seed=1, draws=600)
    assert fit.trusted
    for name, truth in {"size": 0.4, "lean": -0.2}.items():
        assert abs(fit.draws(name).mean() - truth) < 4 * fit.draws(name).std() < 0.1
    fit.save(tmp_path / "fit.nc")
    loaded = uc.load(tmp_path / "fit.nc")
    assert b"wave" not in (tmp_path / "fit.nc").read_bytes()
    assert loaded.trusted and "<html" in loaded.report(tmp_path / "page.html").read_text("utf-8")
    with pytest.raises(uc.InputError, match="saved fits hold none"):
        loaded.model.fit(drawn)


def test_a_term_whose_length_shows_only_when_it_runs_is_refused():
    import pymc as pm

    short = uc.Term("short", lambda _: pm.Normal("slope") * pm.Data("x", np.ones(2)))
    with pytest.raises(uc.InputError, match="one value for each row"):
        uc.Poisson(count="z", terms=[short]).fit(pd.DataFrame({"z": [3, 4, 5]}))


def test_both_pymc_forms_have_the_density_that_fit_samples(table):
    model = replace(EVERYTHING, local_trends=False)
    fast = model.to_pymc(table, coordinates="fast")
    density = run.coordinates(model._prepare(table)).density
    x = near_start(density, 1)
    assert fast.compile_logp(mode="FAST_COMPILE")({"coordinates": x}) == pytest.approx(
        density(x)[0]
    )
    assert {"trend", "s", "1|state_sigma", "dispersion"} <= set(fast.named_vars)

    plain = model.to_pymc(table)
    point = plain.initial_point()
    observed = plain.compile_logp([plain["observed"], plain["in_range"]], mode="FAST_COMPILE")
    size, odds = np.exp(-2 * point["excess_sd_log__"]), np.exp(point["outlier_odds_log__"])
    laws = [stats.nbinom(k, k / (k + 200)) for k in (size, 0.2)]
    shown = pd.to_numeric(table["z"], errors="coerce").dropna().astype(int)
    expected = np.log((laws[0].pmf(shown) + odds * laws[1].pmf(shown)) / (1 + odds)).sum()
    expected += (table["z"] == "<4").sum() * np.log(
        (laws[0].cdf(3) + odds * laws[1].cdf(3)) / (1 + odds)
    )
    assert observed(point) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_the_plain_form_draws_from_its_prior_on_a_map_with_an_island(table):
    import pymc as pm

    model = uc.Pogit(
        count="z", area="area", neighbours=broken_map(), reporting_prior="80% (70%-90%)"
    )
    plain = pm.do(model.to_pymc(table.drop_duplicates("area").assign(z=1)), {"nu": 1.0})
    drawn = pm.sample_prior_predictive(
        3000, plain, ["phi"], random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    adjacency = broken_map().adjacency.toarray()
    precision = np.diag(np.maximum(adjacency.sum(axis=1), 1)) - adjacency
    np.testing.assert_allclose(
        np.cov(drawn["prior"]["phi"][0].T), np.linalg.pinv(precision), atol=0.09
    )


def test_georgias_suppressed_counties_get_estimates(mirror):
    path = mirror / "disease-mapping/georgia.rda"
    rows, shapes = uc.read_table(path), uc.read_map(path, "GEOID")
    keys = {"count": "deaths.female", "exposure": "pop.at.risk.female", "area": "GEOID"}
    fit = uc.Poisson(**keys, neighbours=shapes, suppressed="0-9").fit(rows, seed=1, draws=500)
    found = fit.estimates()
    assert found["true_count_upper"][found["observed"].isna()].between(1, 9).sum() == 3
    # geostan's proper CAR, which is a slightly different model.
    assert (1e4 * found["rate"][:3]).tolist() == pytest.approx([101.5, 137.4, 94.1], rel=0.03)


def test_pennsylvanias_strata_give_the_known_slope_of_smoking(mirror):
    path = mirror / "disease-mapping/pennLC_sf.rda"
    rows, keys = uc.read_table(path), {"count": "cases", "exposure": "population", "area": "county"}
    model = uc.Poisson(
        **keys,
        strata=["race", "gender", "age"],
        rate="smoking",
        neighbours=uc.read_map(path, "county"),
        unstructured=True,
    )
    fit = model.fit(rows, seed=1, draws=500, retries=0)
    assert len(fit.table) == 1071 and "no exposure and no count" in fit.notes[0]
    assert fit.draws("beta").mean() == pytest.approx(1.15, abs=0.15)
    ratios = fit.estimates("standardised")
    assert len(ratios) == 67 and ratios["standardised_ratio"].between(0.7, 1.3).all()
