import gc
import os
import tempfile
import weakref

import pandas as pd
import pytest

from abm import InputError, SockeyeModel, load_results, load_scenario
from abm.results.kept import _Scratch
from environment import Process, Trait
from experiments import run, save

CONTRACT = "trial stock year id count mother father female fate length_cm arrival_day spawn_day"


class Late(Process):
    boldness: Trait = Trait()


@pytest.mark.parametrize("cap", [0, 20])
def test_the_adults_add_up_to_the_books_and_change_nothing(small, cap):
    results = run(small, {"run.keep_adults": True}, trials=3, max_agents=cap, workers=2)
    adults, years = results.adults.query("not jack"), results.years.set_index(["trial", "year"])
    assert set(CONTRACT.split()) <= set(adults)
    for column, rows in {
        "returns": adults,
        "spawners": adults.query("fate == 'spawned'"),
        "catch": adults[adults["fate"].str.startswith("caught")],
    }.items():
        assert (
            rows.groupby(["trial", "year"])["count"].sum().reindex(years.index, fill_value=0) == years[column]
        ).all()
    assert results.years.equals(run(small, trials=3, max_agents=cap, workers=1).years)


def test_a_fishs_parents_spawned_in_its_brood_year(small):
    adults = SockeyeModel(small, **{"run.keep_adults": True}).run().adults
    young = adults.query("brood_year >= 2006")
    for parent, is_female in (("mother", True), ("father", False)):
        parents = adults.set_index("id").loc[young[parent]]
        assert len(young) and parents["year"].tolist() == young["brood_year"].tolist()
        assert set(zip(parents["fate"], parents["female"], strict=True)) == {("spawned", is_female)}


def test_the_table_is_saved_loaded_and_not_left_beside_a_later_run(small, tmp_path, no_report):
    changes = {"from_year": 2009, "mechanisms.late": Late()}
    results = run(small, {"run.keep_adults": True}, changes=changes, max_agents=30)
    save(results, tmp_path)
    assert len(pd.read_parquet(tmp_path / "adults.parquet")) == len(results.adults)
    pd.testing.assert_frame_equal(load_results(tmp_path).adults, results.adults)
    assert (results.adults["boldness"].notna() == (results.adults["year"] >= 2009)).all()
    save(run(small, max_agents=30), tmp_path, overwrite=True)
    assert not (tmp_path / "adults.parquet").exists()
    with pytest.raises(InputError, match=r"run\.keep_adults = true"):
        _ = load_results(tmp_path).adults


def test_each_stock_has_its_own_adults():
    results = run(load_scenario("fraser"), {"years": 1, "run.keep_adults": True}, max_agents=10)
    stock = results.years.query("returns > 0")["stock"].iloc[-1]
    assert set(results.of(stock).adults["stock"]) == {stock}
    assert results.of(stock).adults["mother"].dtype == "Int64"


def test_rows_go_to_disk_each_year_and_are_cleared_away_with_the_model(small, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(_Scratch, "_newest", weakref.WeakValueDictionary())
    model, sizes = SockeyeModel(small, max_agents=30, **{"run.keep_adults": True}), []
    for _ in range(2):
        model.run_year()
        (file,) = (scratch.file for scratch in _Scratch._newest.values())
        sizes.append(os.fstat(file.fileno()).st_size)
    assert 0 < sizes[0] < sizes[1]
    del model
    gc.collect()
    assert file.closed and not list(tmp_path.iterdir())
