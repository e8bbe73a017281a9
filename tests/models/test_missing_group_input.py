"""Tables as users bring them: joining, ranges, the rank conditions, and refusals."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import undercount as uc

MODEL = uc.MissingGroup(
    count="cases", exposure="people", group="race", strata=["sex", "age"], area="town"
)


@pytest.fixture
def population():
    rows = product(["North", "South"], "FM", [0, 20, 40, 60], "AB")
    table = pd.DataFrame(rows, columns=["town", "sex", "age", "race"])
    return table.assign(people=np.random.default_rng(0).integers(500, 9000, len(table)))


@pytest.fixture
def table(population):
    return MODEL.simulate(population, seed=1, alpha_lambda=-4, alpha_eta=1)


@pytest.fixture
def cases(table):
    return table[[*MODEL.keys, "cases"]].astype({"cases": object, "age": object})


def test_join_matches_by_key_and_counts_absent_rows_as_zero(cases, population, table):
    cases.loc[cases["race"] == "Unknown", "race"] = [None, "", "UNKNOWN ", "Unknown"] * 4
    cases["age"] = cases["age"].astype(float)
    joined = MODEL.join(cases.drop(index=3).sample(frac=1, random_state=0), population)
    table.loc[3, "cases"] = 0
    layout = MODEL._prepare(joined)
    np.testing.assert_array_equal(layout.cells.counts, MODEL._prepare(table).cells.counts)
    assert "1 rows of the table have no row of cases" in layout.notes[0]


def test_suppressed_counts_and_ranges_are_intervals(cases, population):
    cases.loc[[0, 1, 32], "cases"] = ["Suppressed", "36–40", " suppressed "]
    model = replace(MODEL, suppressed=(0, 9))
    intervals = model._prepare(model.join(cases, population)).cells.intervals
    assert intervals.tolist() == [[0, 0, 0, 0, 9], [0, 1, 0, 36, 40], [0, 2, 0, 0, 9]]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("cases", -1, "row 2, column `cases`: `-1` is negative"),
        ("cases", 1.5, "is fractional"),
        ("cases", "2.000", "is ambiguous"),
        ("cases", "*", "is not a count, a range"),
        ("cases", None, "an empty cell is not a count"),
        ("cases", "9-3", "runs backwards"),
        ("age", "Unknown", "column `age`: `Unknown` is not in the table"),
        ("race", "Refused", "name it as `missing`"),
        ("race", "B", "duplicate key"),
    ],
)
def test_join_names_the_faulty_cell(cases, population, column, value, message):
    cases.loc[2, column] = value
    with pytest.raises(uc.InputError, match=message):
        MODEL.join(cases, population)


def test_cases_need_a_population(cases, population):
    cases.loc[2, "cases"] = 3
    with pytest.raises(uc.InputError, match=r"row 2.*has no row of the same town, sex, age, race"):
        MODEL.join(cases, population.drop(index=2))
    population.loc[2, "people"] = 0
    with pytest.raises(uc.InputError, match="gives no population"):
        MODEL.check(MODEL.join(cases, population))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"missing": "NA"}, "`people`: an empty cell is not a number"),
        ({"reference": "C"}, "the reference `C` is no group"),
        ({"rate": "people"}, "one value for an area's stratum"),
        ({"area_covariates": "age"}, "one value for an area"),
        ({"area": None}, "duplicate key"),
        ({"area": None, "area_covariates": "age"}, "needs `area`"),
        ({"method": "gibs"}, "did you mean `gibbs`"),
        ({"suppressed": (5, 1)}, "two rising counts"),
        ({"strata": ["race"]}, "different columns"),
    ],
)
def test_bad_settings_are_refused(table, changes, message):
    with pytest.raises(uc.InputError, match=message):
        replace(MODEL, **changes).check(table)


def test_only_complete_cases_can_do_without_unrecorded_rows(table):
    known = table[table["race"] != "Unknown"]
    replace(MODEL, method="complete-case").check(known)
    with pytest.raises(uc.InputError, match="no row's `race` is `Unknown`"):
        MODEL.check(known)


def _proportional(table):
    south = (table["town"] == "South") & (table["race"] != "Unknown")
    return table.assign(people=table["people"].mask(south, (table["age"] + 50) * 10))


def _absent(table):
    return table[(table["town"] != "South") | (table["race"] != "B")]


def _one_sex(table):
    return table[(table["town"] != "South") | (table["sex"] != "M")]


@pytest.mark.parametrize(
    ("changes", "spoil", "message"),
    [
        (
            {"rate": "1"},
            _proportional,
            r"\(E.a\) of Theorem 2.1 fails in area `South`.*merge groups",
        ),
        ({}, _proportional, r"\(S.a\) of Theorem 2.2 fails in area `South`.*rank 1"),
        ({}, _absent, r"\(S.a\).*`South`: nobody there belongs to `B`; merge"),
        ({}, _one_sex, r"\(S.b\).*`South`.*drop terms"),
        ({"rate": "sex * C(age)"}, pd.DataFrame, r"\(S.c\).*`North`: 8 strata.*shorten"),
        ({"rate": "C(age)"}, lambda t: t[(t["sex"] == "F") | (t["age"] == 0)], r"\(S.g\).*rank 5"),
    ],
)
def test_a_failed_condition_names_itself_the_area_and_a_remedy(table, changes, spoil, message):
    assert MODEL.failed_conditions(table) == []
    model = replace(MODEL, **changes)
    with pytest.raises(uc.InputError, match=message):
        model.check(spoil(table))
    replace(model, method="complete-case").check(spoil(table))


def test_an_unidentified_area_can_be_fitted_with_a_warning(table):
    with pytest.warns(uc.UndercountWarning) as caught:
        fit = replace(MODEL, require_identified=False).fit(
            _absent(table), draws=50, tune=100, retries=0
        )
    assert "nobody there belongs to `B`" in str(caught[0].message)
    assert np.isfinite(fit.estimates()["true_count"]).all()


def test_a_group_with_its_own_age_pattern_is_warned_of(population):
    model = replace(MODEL, area=None)
    people = population.query("town == 'North'").eval("people = people * 20")
    table = model.simulate(people, seed=1, log_lambda=-4, eta=1, beta=0, gamma=0)
    assert model.fit(table, draws=500).extras["dispersion"] < 2
    table.loc[(table["race"] == "A") & (table["age"] == 60), "cases"] *= 3
    table.loc[(table["race"] == "B") & (table["age"] == 0), "cases"] *= 3
    with pytest.warns(uc.UndercountWarning, match="The counts stray"):
        model.fit(table, draws=500)
