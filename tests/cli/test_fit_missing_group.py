import json

import pandas as pd
import pytest

import undercount as uc
from undercount.data.michigan import load_statewide

COLUMNS = ["--count", "cases", "--exposure", "population", "--group", "race"]
FLAGS = [*COLUMNS, "--strata", "sex", "--strata", "age", "--draws", 500]


@pytest.fixture
def state():
    return load_statewide("stand-in")


@pytest.fixture
def fit(run, tmp_path):
    def fit(cases, population, *flags):
        cases.to_csv(tmp_path / "cases.csv", index=False)
        if population is not None:
            population.to_csv(tmp_path / "people.csv", index=False)
            flags = ("--population", tmp_path / "people.csv", *flags)
        return run(
            "fit",
            "missing-group",
            tmp_path / "cases.csv",
            *FLAGS,
            *flags,
            "--out",
            tmp_path / "out",
        )

    return fit


def test_two_tables_give_corrected_groups(fit, state, tmp_path):
    cases = state.cases.replace({"race": {"Unknown": ""}})
    result = fit(cases, state.population.rename(columns=str.title), "--reference", "Black")
    assert result.status == 0, result.err
    groups = pd.read_csv(tmp_path / "out/groups.csv", index_col="race")
    assert groups["true_count"].sum() == pytest.approx(19_288, rel=0.02)
    assert groups.loc["Black", "relative_risk"] == 1
    rows = pd.read_csv(tmp_path / "out/estimates.csv")
    assert rows["observed"].isna().sum() == (cases["cases"] == "Suppressed").sum()
    assert (rows.loc[rows["observed"].isna(), "true_count_lower"] >= 1).all()
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert set(record["inputs"]) == {"cases.csv", "people.csv"}
    assert len(record["other_priors"]) == 2
    assert uc.load(tmp_path / "out/posterior.nc").model.reference == "Black"


def test_one_table_can_be_imputed(fit, state, tmp_path):
    table = state.cases.merge(state.population, how="left")
    result = fit(table, None, "--method", "gibbs", "--imputations", 10)
    assert result.status == 0, result.err
    assert "imputed 10 times" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"race": {"Unknown": "Refused"}}, [], "column `race`: `Refused` is not in people.csv"),
        ({"cases": {"Suppressed": "*"}}, [], "cases.csv, line"),
        ({}, ["--rate", "sex * age"], "Condition (S.c)"),
        ({}, ["--suppressed", "few"], "--suppressed takes a range"),
    ],
)
def test_bad_input_exits_with_status_2(fit, state, tmp_path, change, flags, message):
    result = fit(state.cases.replace(change), state.population, *flags)
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()
