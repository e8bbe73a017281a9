import pytest

from undercount.data import michigan
from undercount.data.kinds import DataKind
from undercount.data.registry import DataUnavailable

TABLE_5 = [45_894, 732_801, 95_260, 44_449, 902_180]


def test_wayne_census_is_the_papers(mirror):
    wayne = michigan.load_wayne_population("real")
    cells = wayne.table.groupby("race")["population"]
    assert wayne.kind is DataKind.ORIGINAL
    assert cells.sum().tolist() == TABLE_5
    assert cells.std().round().tolist() == [315, 3152, 757, 150, 3225]
    assert (wayne.table["population"] == 0).sum() == 1


def test_statewide_counts(mirror):
    state = michigan.load_statewide("real")
    cases = state.cases["cases"].astype(int)
    assert state.kind is DataKind.SUBSTITUTE
    assert state.population["population"].sum() == 9_883_640
    assert (cases.sum(), cases[state.cases["race"] == "Unknown"].sum()) == (125_189, 15_909)


def test_pooled_suppressed_counts_become_ranges(mirror):
    cases = michigan.load_statewide("real", "Probable").cases
    ranged = cases[cases["cases"].str.contains("-")]
    ends = ranged["cases"].str.split("-", expand=True).astype(int)
    assert len(ranged) > 10
    assert (ends[1] - ranged["printed"] == 5 * (ends[0] - ranged["printed"])).all()


def test_stand_ins_match_the_published_totals_without_any_file(no_data):
    wayne, state = michigan.load_wayne_population(), michigan.load_statewide()
    assert wayne.kind is state.kind is DataKind.STAND_IN
    assert wayne.table.groupby("race")["population"].sum().tolist() == TABLE_5
    cases = michigan.wayne_stand_in_cases(wayne.table)
    assert cases.groupby("race")["cases"].sum().tolist() == [229, 9577, 708, 834, 3464, 4476]
    assert (state.cases["cases"] == "Suppressed").any()
    with pytest.raises(DataUnavailable):
        michigan.load_statewide("real")
