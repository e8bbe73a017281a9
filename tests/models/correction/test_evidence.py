"""`uc.correct` with evidence: how it is read, what it mends, and how it checks itself."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import undercount as uc
from studies.validation import design
from undercount.completeness import audit
from undercount.data.infant_deaths import load_infant_deaths
from undercount.data.known_truths import load_countries, load_nursing_homes
from undercount.data.registry import DataUnavailable
from undercount.models.correction.evidence.pieces import match
from undercount.models.correction.evidence.tables import as_evidence

pytestmark = pytest.mark.filterwarnings("ignore::undercount.UndercountWarning")

SHORT = {"chains": 2, "draws": 300, "tune": 100, "retries": 0}


def synthetic(seed=0, areas=60, events=300):
    """Poverty raises the rate by as much as it lowers reporting, so the counts look even."""
    rng = np.random.default_rng(seed)
    poverty = rng.normal(size=areas)
    share = expit(1 - poverty + rng.normal(0, 0.2, areas))
    true = rng.poisson(events * np.exp(0.3 * poverty))
    table = pd.DataFrame({"area": [f"a{k}" for k in range(areas)], "poverty": poverty})
    table["state"] = [f"s{k % 6}" for k in range(areas)]
    return table.assign(people=1e5, true=true, cases=rng.binomial(true, share))


def audits(rows, keys="area"):
    return rows[[keys, "cases", "true"]].rename(columns={"cases": "found", "true": "sought"})


def correct(table, evidence, **options):
    keys = {"count": "cases", "exposure": "people", "area": "area"}
    return uc.correct(table.drop(columns="true"), **keys, evidence=evidence, **SHORT | options)


def pieces(evidence):
    return match(as_evidence(pd.DataFrame(evidence)), synthetic(), ())


def verdicts(fit):
    return {check.name: check.verdict for check in fit.checks}


def real(load):
    try:
        return load("real").table
    except DataUnavailable:
        pytest.skip("the real data are not here")


@pytest.mark.parametrize(
    ("row", "kind", "share"),
    [
        ({"found": 12, "sought": 15}, "audit", 0.8),
        ({"completeness": 0.8}, "known", 0.8),
        ({"completeness": 0.8, "lower": 0.7, "upper": 0.9}, "estimate", 0.8),
        ({"completeness": 1.04}, "known", 1),
        ({"completeness": 1.02, "lower": 0.9, "upper": 1.15}, "estimate", 1),
        ({"recorded": "100%"}, "known", 1),
        ({"recorded": "95% (90%-100%)"}, "estimate", 0.95),
        ({"recorded": "1 in 8"}, "known", 0.125),
    ],
)
def test_evidence_is_taken_as_people_have_it(row, kind, share):
    (piece,) = pieces([{"area": "a3"} | row]).keyed
    assert (piece.label, piece.statement.kind) == ("a3", kind)
    assert piece.statement.share == pytest.approx(share, abs=1e-6)


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({"area": ["a3"], "found": 9, "sought": 8}, "column `found`.*exceeds `sought`"),
        ({"area": ["b3"], "completeness": 0.8}, "column `area`: `b3` is not in"),
        ({"area": ["a3"], "share": 0.8}, "needs the columns `found` and `sought`"),
        ({"place": ["a3", "a4"], "found": 5, "sought": 8}, "`place`.*looks like its `area`"),
        ({"area": ["a3", "a3"], "completeness": [0.8, 0.9]}, "for the same rows"),
    ],
)
def test_bad_evidence_is_refused_with_its_column(evidence, message):
    with pytest.raises(uc.InputError, match=message):
        pieces(evidence)


def test_sites_that_differ_count_for_less_than_their_events():
    """The standard error of a ratio over clusters, by the bootstrap."""
    rng = np.random.default_rng(0)
    sought = rng.poisson(20, 300)
    sites = pd.DataFrame({"found": rng.binomial(sought, rng.beta(1, 1, 300)), "sought": sought})
    again = sites.to_numpy()[rng.integers(300, size=(2000, 300))].sum(axis=1)
    error = (again[:, 0] / again[:, 1]).std()
    row = audit(sites, found="found", sought="sought").table.iloc[0]
    assert (row["upper"] - row["lower"]) / 3.92 == pytest.approx(error, rel=0.1)
    (piece,) = pieces(sites.assign(state="s1")).keyed
    assert np.sqrt(0.25 / piece.statement.sought) == pytest.approx(error, rel=0.1)


def test_the_nursing_homes_give_the_published_standard_error():
    row = audit(real(load_nursing_homes), found="recorded", sought="true").table.iloc[0]
    assert (row["upper"] - row["lower"]) / 3.92 == pytest.approx(0.011, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_audits_find_poverty_on_both_sides(seed):
    table = synthetic(seed)
    fit = correct(table, audits(table[:20]), reporting="poverty", rate="poverty")
    rest, true = fit.estimates()[20:], table["true"][20:]
    divided = table["cases"][20:] * table["true"].sum() / table["cases"].sum()
    error, rival = (
        np.abs(np.log(v.astype(float) / true)).mean() for v in (rest["true_count"], divided)
    )
    assert error < 0.5 * rival
    assert true.between(rest["true_count_lower"], rest["true_count_upper"]).mean() >= 0.85
    assert fit.estimates()["share_basis"].tolist() == ["evidence"] * 20 + ["prediction"] * 40
    assert verdicts(fit)["gain over division"] == "passed"
    assert set(fit.estimates("audit_next")["area"]) == set(table["area"][20:])


@pytest.mark.slow
def test_the_counts_alone_decide_no_slope():
    table = synthetic()
    table["cases"] = np.random.default_rng(0).poisson(300 * np.exp(-0.6 * table["poverty"]))
    even = pd.DataFrame({"area": table["area"][:20], "found": 800, "sought": 1000})
    shares = correct(table, even, reporting="poverty").estimates()["reporting_probability"]
    assert shares.between(0.76, 0.84).all()


@pytest.mark.slow
def test_known_shares_are_kept_and_a_states_areas_add_up_to_its_own(tmp_path):
    table = synthetic()
    known = pd.DataFrame({"state": ["s0", "s1"], "recorded": ["100%", "1 in 2"]})
    fit = correct(table, known, recorded="70% (68%-72%)")
    true, by_state = fit.draws("true_count"), fit.totals("state")["reporting_probability"]
    assert (true >= table["cases"].to_numpy()).all()
    assert (true[:, ::6] == table["cases"][::6].to_numpy()).all()
    assert by_state[1] == pytest.approx(0.5, abs=0.01)
    assert np.median(fit.draws("recorded_share")) == pytest.approx(0.7, abs=0.02)
    fit.save(tmp_path / "fit.nc")
    again = uc.load(tmp_path / "fit.nc")
    assert again.model == fit.model and verdicts(again) == verdicts(fit)
    pd.testing.assert_frame_equal(again.estimates("left_out"), fit.estimates("left_out"))


@pytest.mark.slow
def test_complete_areas_are_compared_with_no_other():
    table = synthetic()
    table.loc[:9, "cases"] *= 3
    complete = pd.DataFrame({"area": table["area"][:10], "completeness": 1.0})
    fit = correct(table, complete, recorded="80% (78%-82%)")
    assert np.median(fit.draws("recorded_share")) == pytest.approx(0.8, abs=0.01)
    assert verdicts(correct(table, complete))["evidence"] == "failed"


@pytest.mark.slow
def test_audits_of_only_the_richest_areas_fail_a_check():
    table = synthetic()
    fit = correct(table, audits(table.nsmallest(12, "poverty")), reporting="poverty")
    assert verdicts(fit)["unlike areas"] == "failed"


@pytest.mark.slow
def test_sites_that_report_all_or_nothing_fail_a_check():
    table = synthetic(areas=120, events=20)
    table["cases"] = table["true"] * (np.arange(120) % 3 > 0)
    assert verdicts(correct(table, audits(table[:40])))["all or nothing"] == "failed"


@pytest.mark.slow
def test_on_real_countries_evidence_beats_division_and_the_intervals_hold():
    table = design.Table(real(load_countries), {"exposure": "people"}, "(1 | continent)")
    splits = [design.generate(table, np.random.default_rng(seed)) for seed in range(3)]
    scores = pd.DataFrame([design.evaluate(design.BOTH, split, 1, **SHORT) for split in splits])
    assert scores["error"].mean() < 0.6 * scores["division's error"].mean()
    assert scores["covered"].mean() > 0.88


@pytest.mark.slow
def test_brazils_complete_states_do_not_pull_the_total_from_the_ministrys():
    year = real(load_infant_deaths).query("year == 2012")
    complete = year.loc[year["coverage"] >= 1, ["state"]].assign(completeness=1)
    keys = {"count": "deaths", "exposure": "births", "area": "state"}
    fit = uc.correct(year, **keys, evidence=complete, recorded="87% (85%-89%)", **SHORT)
    total = fit.totals().iloc[0]
    assert total["true_count_lower"] < 44_991 < total["true_count_upper"]
