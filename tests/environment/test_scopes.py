"""A rule sees together the stocks of its scope."""

import numpy as np
import pytest

from abm import InputError
from tests.environment.rules import CAPS, FISH, constant, lived, rule


def test_a_scope_must_be_one_of_the_three(one_run):
    with pytest.raises(InputError, match='scope must be "stock", "lake" or "all"'):
        lived(one_run, own=rule(scope="pond", hazard_in_river=constant(0)))


CHANCES = (
    *("chance_of_egg_loss", "chance_of_early_smolting", "chance_of_smolting", "chance_of_returning"),
    *("chance_of_maturing", "exposure_to_fishing", "chance_of_en_route_death", "chance_of_prespawn_death"),
)


@pytest.fixture(scope="module")
def two_stocks(small):
    stocks = {
        name: {"start": {"spawners": dict.fromkeys(range(2002, 2006), fish)}}
        for name, fish in (("a", 200), ("b", 20))
    }
    return small.with_values({"years": 2, "stocks": stocks, "lake.name": "Long"}).as_description()


@CAPS
@pytest.mark.parametrize("hook", CHANCES)
def test_a_hook_that_decides_a_chance_sees_its_scope_together_and_each_stock_gets_its_part(
    two_stocks, hook, cap
):
    """A rule for the lake does to stock b just what a rule that sees one stock at a time does."""
    seen = []

    def for_b_alone(self, fish, *arguments):
        seen.append(set(fish.stock))
        return np.where(fish.stock == "b", 0.25, arguments[-2] if len(arguments) > 1 else 0)

    apart = lived(two_stocks, cap, own=rule(scope="stock", **{hook: for_b_alone})).years
    assert max(map(len, seen)) == 1
    joint = lived(two_stocks, cap, own=rule(scope="lake", **{hook: for_b_alone})).years
    assert {"a", "b"} in seen
    counts = ["fry", "smolts", "returns", "catch", "spawners"]
    if hook == "chance_of_egg_loss":  # Its dice are the scope's, so only the first year's fry are alike.
        assert joint["fry"][::2].tolist() == pytest.approx(apart["fry"][::2].tolist(), rel=0.02)
    elif hook != "exposure_to_fishing":  # That moves catch among the stocks, and has its own test.
        assert joint[counts].equals(apart[counts])


def test_a_chance_that_counts_one_stock_of_several_draws_the_warning_of_scope(two_stocks):
    crowding = {"chance_of_returning": lambda self, fish, usual, now: usual / (1 + fish.total / 1e4)}
    for scope, is_said in (({}, True), ({"scope": "all"}, False)):
        assert (
            "one_stock_counted" in set(lived(two_stocks, 50, own=rule(**crowding, **scope)).limits["limit"])
        ) == is_said


def test_a_stock_that_is_harder_to_catch_leaves_its_catch_to_the_others_in_its_scope(one_run):
    stocks = {name: {"start": {"smolts": {2004: FISH}}} for name in "ab"}
    both = one_run.with_values({"stocks": stocks, "fishery.harvest_rate": 0.3})
    shy = rule(
        scope="all", exposure_to_fishing=lambda self, fish, usual, now: np.where(fish.stock == "a", 0.5, 1)
    )
    a, b = 1 - lived(both, 100, own=shy).years["catch"] / FISH
    assert (a + b) / 2 == pytest.approx(0.7, abs=0.01)
    assert a**2 == pytest.approx(b, abs=0.02)
