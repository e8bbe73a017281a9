"""The reference pages say what the code has."""

import re
from importlib.metadata import version
from pkgutil import resolve_name

import pytest
import yaml

import command_reference
import undercount as uc
from undercount.data import registry


@pytest.fixture
def read(pytestconfig):
    return lambda name: (pytestconfig.rootpath / name).read_text("utf-8")


def test_the_command_reference_is_current(read):
    stale = read("docs/commands.md") != command_reference.page()
    assert not stale, "run `python tests/command_reference.py`"


def test_the_api_page_has_every_top_level_name_and_no_other(read):
    assert set(re.findall(r"`uc\.(\w+)", read("docs/api.md"))) == set(uc.__all__)


def test_every_name_in_the_api_pages_modules_exists(read):
    rows = re.findall(r"^\| `(undercount\.[\w.]+)` \|(.+?)\|", read("docs/api.md"), re.M)
    assert len(rows) > 5
    for module, names in rows:
        for name in re.findall(r"`(\w+)", names):
            resolve_name(f"{module}:{name}")


def test_every_data_folder_has_its_licences(read):
    rows = dict(re.findall(r"^\| `([\w-]+)` \|.+\|(.+)\|$", read("docs/data.md"), re.M))
    for entry in registry.entries().values():
        assert entry.licence in rows[entry.name.split("/")[0]], entry.name


def test_every_model_page_is_in_both_indexes(read, pytestconfig):
    for page in (pytestconfig.rootpath / "docs/models").glob("*.md"):
        assert f"(models/{page.name})" in read("docs/choosing.md")
        assert f"(models/{page.name}#misprints-and-departures)" in read("docs/departures.md")


def test_the_citation_has_this_version_and_the_four_works(read):
    citation = yaml.safe_load(read("CITATION.cff"))
    assert citation["version"] == version("undercount")
    firsts = {work["authors"][0]["family-names"] for work in citation["references"]}
    assert firsts == {"Oliveira", "Stoner", "Schmertmann", "Trangucci"}
