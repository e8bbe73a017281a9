"""Each study runs as a script, which spares it a kernel's start. `.ci/run` also makes its page."""

import runpy
import warnings

import matplotlib as mpl
import pytest

from undercount.compendium import notebooks, record
from undercount.plots import printing

STUDIES = {
    name: path for name, path in notebooks.available().items() if path.parent.name != "lessons"
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::undercount.UndercountWarning")
@pytest.mark.parametrize("name", STUDIES)
def test_each_study_runs_at_its_quick_size(name, tmp_path, monkeypatch):
    """On the real files where there is a mirror, and on stand-ins where there is none."""
    assert {"profile", "seed", "data"} <= notebooks.parameters_of(STUDIES[name])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(record.FOLDER, str(tmp_path))
    monkeypatch.setenv(record.CHECKPOINTS, str(tmp_path / "checkpoints"))
    monkeypatch.setenv(record.JOBS, "1")
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    # One small picture shows that a figure can be drawn. Its PDF would be a second drawing.
    monkeypatch.setattr(printing, "keep", lambda *what, draft: printing.write(*what, dpi=50))
    with mpl.rc_context():
        runpy.run_path(str(STUDIES[name]), run_name="__main__")
    found = record.read_record(tmp_path)
    assert found["claims"] and found["answer"]
    assert all((tmp_path / output["file"]).stat().st_size for output in found["outputs"])
    assert all(": 0 failed" in run for run in found["replicate_runs"])
