import pandas as pd
import pytest

from undercount.cli import main

NOTEBOOK = """# %% [markdown]
# # A toy

# %% tags=["parameters"]
profile = "quick"
seed = 1
data = "auto"
divisor = 1

# %%
from undercount.compendium import Study

study = Study("NAME", source="stoner", profile=profile, seed=seed, data="original")

# %%
study.claim("Table 1", f"{profile} {data}", published="7", ours=RESULT)
study.finish()
"""


def reproduce(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", *map(str, arguments)])
    return stop.value.code


@pytest.fixture
def toys(tmp_path):
    (tmp_path / "toys").mkdir()
    for name, result in {"a_fragile": "seed / divisor", "b_sturdy": "seed"}.items():
        (tmp_path / f"toys/{name}.py").write_text(
            NOTEBOOK.replace("NAME", name).replace("RESULT", result)
        )
    return ["--notebooks", tmp_path / "toys", "--out", tmp_path / "out"]


def test_a_failing_notebook_is_named_and_harms_nothing(toys, tmp_path, capsys):
    out = tmp_path / "out"
    assert reproduce("a_fragile", *toys, "--seed", 14, "-p", "divisor", 2, "--profile", "full") == 0
    (out / "b_sturdy").mkdir()
    assert reproduce(*toys) == 2
    (out / "b_sturdy").rmdir()

    assert reproduce(*toys, "-p", "divisor", 0, "--data", "stand-in") == 1
    assert "a_fragile failed in cell 4 (`study.claim(" in capsys.readouterr().err
    claims = pd.read_csv(out / "claims.csv")[["claim", "ours", "verdict"]]
    assert claims.to_numpy().tolist() == [
        ["full auto", 7, "agrees"],
        ["quick stand-in", 1, "differs"],
    ]
    assert str(tmp_path) not in (out / "b_sturdy/b_sturdy.ipynb").read_text()

    assert reproduce(*toys, "-p", "divisor", 0, "--data", "stand-in") == 1
    assert "b_sturdy: finished before" in capsys.readouterr().out

    (out / "a_fragile/notes.txt").write_text("mine")
    assert reproduce("a_fragile", *toys) == 0
    assert (out / "a_fragile/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["b_stardy"], "did you mean `b_sturdy`"), (["-p", "divsor", 1], "did you mean `divisor`")],
)
def test_bad_requests_are_refused_before_anything_runs(toys, tmp_path, capsys, arguments, message):
    assert reproduce(*arguments, *toys) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_files_is_left_alone(toys, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/index.html").write_text("mine")
    assert reproduce(*toys) == 2
    assert (tmp_path / "out/index.html").read_text() == "mine"


@pytest.mark.slow
def test_a_fits_warning_stays_on_its_page_and_any_other_is_passed_on(toys, tmp_path, capsys):
    cell = """
# %%
import warnings
import pandas as pd
import undercount as uc

uc.Censored(count="y").fit(pd.DataFrame({"y": [3, 4]}), draws=10)
warnings.warn("something else")
"""
    with (tmp_path / "toys/b_sturdy.py").open("a") as script:
        script.write(cell)
    assert reproduce("b_sturdy", *toys) == 0
    out, err = capsys.readouterr()
    assert out.count("short on purpose") == out.count("b_sturdy") == 1
    assert err == "b_sturdy: Warning: something else\n"
    assert "cannot be trusted" in (tmp_path / "out/b_sturdy/b_sturdy.html").read_text()
