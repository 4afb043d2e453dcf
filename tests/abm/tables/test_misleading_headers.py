"""Headers that could be taken for something that they are not."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, read_broods
from abm.aggregate import read_counts, read_runs
from abm.tables.life_cycle import read_yearly_counts
from tests.wording import says

FISH = np.arange(10_000, 34_000, 1000)


def table(columns):
    return pd.DataFrame({"year": range(1990, 2014), **columns})


def with_catch(columns):
    return table({"escapement": FISH, "catch": FISH, **columns})


@pytest.mark.parametrize(
    "columns",
    [
        {"Escapement (jacks)": FISH // 20, "Adult escapement": FISH},
        {"Spawners (hatchery)": FISH // 20, "Total spawners": FISH},
        {"Escapement (wild)": FISH},
        {"Spawners (F+M)": FISH},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_the_whole_stock_is_read_in_fish(columns):
    assert read_counts(table(columns)).adults.tolist() == FISH.tolist()


@pytest.mark.parametrize(
    "read", [read_runs, lambda own, **named: read_yearly_counts(own, age_shares="4=1", **named)]
)
def test_females_are_taken_for_a_whole_escapement_only_if_they_are_named(read):
    females = table({"Effective females": FISH, "catch": FISH})
    with pytest.raises(InputError, match="counts females"):
        read(females)
    assert read(females, spawners="Effective females").source


@pytest.mark.parametrize(
    "ages",
    [
        {"age_4": 90, "age_5": 10},
        {"age_42": 90, "age_52": 10},
        {"1.2": 90, "1.3": 6, "2.2": 4},
        {"age_4": 90, "age_5": 10, "1.2": 90, "1.3": 10},
    ],
    ids="+".join,
)
def test_an_age_sample_is_the_same_in_any_notation(ages):
    assert read_yearly_counts(with_catch(ages)).ages.iloc[0].to_dict() == {4: 90, 5: 10}


def test_row_numbers_are_no_index_of_abundance():
    counts = read_yearly_counts(with_catch({"index_sonar": FISH}).reset_index(), age_shares="4=1")
    assert counts.indices == ["index_sonar"]


@pytest.mark.parametrize("unit", ["", " (thousands)"])
def test_a_brood_that_lacks_a_main_age_is_dropped_though_only_the_total_states_its_unit(unit):
    fish = FISH / (1000 if unit else 1)
    older = np.where(np.arange(24) == 5, np.nan, 2 * fish)
    broods = table({f"Spawners{unit}": fish, "1.2": 3 * fish, "1.3": older})
    broods[f"Recruits{unit}"] = broods[["1.2", "1.3"]].sum(axis=1)
    assert [brood["year"] for brood in read_broods(broods).dropped] == [1995]


def test_a_mistyped_year_to_drop_is_pointed_out():
    notes = read_broods(table({"spawners": FISH, "recruits": 3 * FISH}), drop="1995,1899").notes
    assert any("not in the table" in note and "1899" in note for note in notes)


def test_a_year_with_no_adults_gives_no_jack_index():
    runs = read_runs(table({"returns": np.where(np.arange(24) == 5, 0, FISH), "jacks": 100}))
    assert max(runs.jack_indices().values()) < 0.01


def test_years_with_an_escapement_and_no_spawners_are_pointed_out():
    counts = read_counts(table({"escapement": FISH, "spawners": np.where(np.arange(24) < 5, FISH, np.nan)}))
    assert says("\n".join(counts.notes), "blank", 19)
