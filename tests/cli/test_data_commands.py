import json

import pandas as pd
import pytest

from dbase_files import write_dbc
from undercount.data import registry


def test_show_prints_only_the_table_on_standard_output(run, tmp_path):
    (tmp_path / "a.csv").write_text("Title\nid;n\n=A1;1.234\nTotal;1.234\n")
    refused = run("data", "show", tmp_path / "a.csv")
    assert (refused.status, refused.out, "--decimal" in refused.err) == (2, "", True)
    shown = run("data", "show", tmp_path / "a.csv", "--decimal", "comma")
    assert shown.out == "id,n\n'=A1,1234\n"
    assert "Left out the totals on line 4" in shown.err


def test_list_and_fetch_with_nothing_at_hand(run, no_data):
    listed = run("data", "list").out
    assert all(name in listed for name in registry.entries())
    assert "[at hand]" not in listed
    assert "did you mean `hmd/HMDstd.csv`" in run("data", "fetch", "hmd/HMDstd.cvs").err
    assert run("data", "fetch", "hmd").status == 2


def test_fetch_a_folder(run, mirror):
    paths = run("data", "fetch", "cervical-cancer").out.splitlines()
    assert paths == [str(path) for path in sorted((mirror / "cervical-cancer").iterdir())]


def test_tabulate_writes_only_sums_and_their_account(run, tmp_path, no_data):
    fields = {"IDADE": ["201", "201", "999"], "CODMUNRES": ["310010"] * 3, "DTOBITO": ["2000"] * 3}
    records, out = write_dbc(tmp_path / "in" / "DOMG2000.dbc", fields), tmp_path / "out" / "t.csv"
    for _ in range(2):
        result = run("data", "tabulate", "infant-deaths", records, "--out", out)
        assert (result.status, "1 excluded: age unknown" in result.err) == (0, True)
    assert pd.read_csv(out).to_numpy().tolist() == [[310010, 2000, 2, 2, 2]]
    assert sorted(path.name for path in out.parent.iterdir()) == ["t.csv", "t.run.json"]
    assert len(json.loads(out.with_suffix(".run.json").read_text())["accounting"]) == 2
    out.write_text("my own edits")
    assert run("data", "tabulate", "infant-deaths", records, "--out", out).status == 2
    assert out.read_text() == "my own edits"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--state and --years"),
        (["--state", "MG", "--years", "2011-2009"], "--years takes"),
        (["--state", "XX", "--years", "2009"], "no state `XX`"),
        (["--state", "MG", "--years", "2009", "--by", "microregions"], "did you mean"),
        (["--state", "MG", "--years", "2009"], "UNDERCOUNT_OFFLINE"),
    ],
)
def test_tabulate_refusals(run, tmp_path, no_data, flags, message):
    result = run("data", "tabulate", "births", *flags, "--out", tmp_path / "t.csv")
    assert (result.status, message in result.err) == (2, True)
