"""Each recipe is one short file of public names, and does what its text says."""

import ast
import re
import runpy
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parents[1] / "docs/recipes.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"^```\w+\n# ([\w.]+)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".py")])
def test_a_recipe_is_short_and_has_no_private_name(name):
    assert len(FILES[name].splitlines()) <= 25
    for node in ast.walk(ast.parse(FILES[name])):
        if isinstance(node, ast.ImportFrom):
            assert {alias.name for alias in node.names} <= set(import_module(node.module).__all__)
        assert not getattr(node, "attr", "").startswith("_")


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.chdir(tmp_path)
        for file, text in FILES.items():
            Path(file).write_text(text, encoding="utf-8")
        return runpy.run_path(name, run_name="__main__")

    return run


@pytest.mark.slow
class TestRecipes:
    def test_bass_cost_smolts_on_top_of_the_lake_and_none_once_it_is_refitted(self, recipe):
        usual, on_top, refitted = recipe("bass.py")["smolts"]
        assert (on_top < 0.85 * usual).all()
        assert refitted.tolist() == pytest.approx(usual.tolist(), rel=0.1)

    def test_seals_take_a_larger_share_of_a_smaller_run(self, recipe):
        years = recipe("seals.py")["years"].sort_values("returns")
        share = years["seals.deaths"] / years["returns"]
        assert share.iloc[0] > 2 * share.iloc[-1] > 0

    def test_the_warmer_year_kills_more(self, recipe):
        years = recipe("warm_river.py")["results"].years
        cool, warm = years["en_route_deaths"] / years["returns"]
        assert warm > 3 * cool > 0

    def test_the_gillnet_catches_the_longer_fish(self, recipe):
        found = recipe("gillnet.py")
        assert found["lengths"]["caught: gillnet"] > found["lengths"]["spawned"] + 1
        years = found["results"].years
        assert (years["catch"] > 0).all() and not years["en_route_deaths"].any()

    def test_mates_are_alike(self, recipe):
        assert recipe("mating.py")["results"].measures["mating.correlation"].item() > 0.8

    def test_small_fry_stay_a_second_year(self, recipe):
        results = recipe("smolting.py")["results"]
        assert results.smolt_sizes.query("year > 2006")["weight_g"].min() > 4.5
        assert results.years["smolts_age2"].sum() > 0.03 * results.years["smolts_age1"].sum()

    def test_resistance_rises(self, recipe):
        """Years count by their fish, since the mean of a run of a few dozen is mostly drift."""
        years = recipe("resistance.py")["results"].years
        first, last = (
            np.average(own["disease.mean_resistance"], weights=own["returns"])
            for own in (years.query("year < 2010"), years.query("year > 2021"))
        )
        assert last > first + 0.3

    def test_closing_early_spares_the_weak_stock_for_less_catch_than_its_own_goal(self, recipe):
        table = recipe("harvest_rules.py")["table"]
        goal, limited, early = (
            table.loc[name] for name in ("goal", "weak stock's goal", "goal, closing early")
        )
        assert min(limited["weak_safe"], early["weak_safe"]) > goal["weak_safe"] + 0.25
        assert early["total_catch"] > 1.3 * limited["total_catch"] and early["on_front"]

    def test_the_futures_share_their_past(self, recipe):
        closed, fished = recipe("two_futures.py")["futures"].values()
        assert closed.loc[:2015].equals(fished.loc[:2015])
        assert closed.loc[2016:, "catch"].sum() == 0 < fished.loc[2016:, "catch"].min()

    def test_fry_that_avoid_the_parasite_carry_less_of_it_and_grow_less(self, recipe):
        broods = recipe("parasite.py")["broods"]
        careless, careful = broods.values()
        assert careful["worms.at_sea_year_2"].item() < 0.7 * careless["worms.at_sea_year_2"].item()
        assert careful["smolt_weight_g"].item() < careless["smolt_weight_g"].item()
