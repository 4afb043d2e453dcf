"""The parts of the studies, on made-up numbers: what they work out, and the words that they choose."""

import re

import numpy as np
import pandas as pd
import pytest

from abm import load_scenario
from agents.errors import InputError
from experiments import Findings, compare, run, summarise
from experiments.studies import (
    cultus_actions,
    cultus_evidence,
    cultus_target,
    depensation_mechanisms,
    headline_risks,
    mixed_stock,
    pikeminnow_removal,
    weekly_management,
)
from experiments.studies.cycle_lines import outcome as cyclic_dominance_outcome
from experiments.studies.forecast_skill import verdict as forecast_verdict
from experiments.studies.hatchery_fitness import spans
from experiments.studies.long_futures import against
from experiments.studies.predator_pit import SPAWNERS, in_words, refuge, threshold
from tests.wording import says


def test_the_strongest_doubt_stands_right_under_the_findings():
    found = Findings("Weeds")
    with pytest.raises(InputError, match="after conclude"):
        found.doubt("Nothing was found yet.")
    found.conclude("Weeding helps.")
    found.text("Methods follow.")
    found.doubt("Only <b>one</b> bed was weeded.")
    assert found.strongest_doubt == "Only <b>one</b> bed was weeded."
    assert repr(found).endswith(f"helps.\n- The strongest doubt: {found.strongest_doubt}")
    assert re.search(r"(?s)Weeding helps.*The strongest doubt: Only &lt;b&gt;.*Methods follow", found.html())
    with pytest.raises(InputError, match="once"):
        found.doubt("And another.")


def test_a_mechanism_is_favoured_and_an_action_preferred_only_when_the_numbers_say_so():
    def said(factor):
        evidence = cultus_evidence.evidence_table()
        evidence.loc["mate-finding", cultus_evidence.WIDE_PRIOR] = factor
        return cultus_evidence.what_the_counts_favour(evidence)

    assert "do not clearly favour any" in said(3) and "tell against" not in said(3)
    assert 'favour "Mate finding"' in said(30)
    assert 'tell against "Mate finding"' in said(0.01)

    noise = np.random.default_rng(0).normal(0, 5, (3, 30))
    trials = pd.concat(
        pd.DataFrame({"action": name, "final_returns": fish + own, "final_spawners": fish + own})
        for (name, fish), own in zip({"Wait": 100, "Dig": 500, "Weed": 100}.items(), noise, strict=True)
    )
    ranked = depensation_mechanisms.ranks_table(
        trials.reset_index(names="trial").assign(fit="own", strength=0.5)
    )
    assert (ranked["action"][0], ranked["clearly_ahead_of_next"].tolist()) == (
        "Dig",
        [True, False, False] * 2,
    )


@pytest.mark.parametrize(
    ("hazard", "before", "after"),
    [
        (cultus_actions.OCEAN, "smolts", "returns"),
        (cultus_actions.EGGS, "eggs", "fry"),
        (cultus_actions.FISHERY, "returns", "escapement"),
        (cultus_actions.PRESPAWN, "escapement", "spawners"),
    ],
)
def test_each_action_removes_its_stated_share_of_its_own_hazard(frozen, hazard, before, after):
    steady = {
        "years": 2 if before == "eggs" else 5,
        "start": {"spawners": {}, "smolts": {2004: 30_000}}
        if before == "eggs"
        else {"spawners": {2005: 30_000}, "smolts": {}},
        "hatchery.enabled": False,
        "ocean": {"survival_sd": 0, "starting_anomaly": 0, "age_shares": (0, 1, 0, 0), "size_exponent": 0},
        "lake.holdover_share": 0,
        "spawning.prespawn_sd": 0,
        "fishery.forecast_sd": 0,
        "mechanisms.relief": cultus_actions.Relief(),
    }
    totals = (
        run(frozen, steady, changes=cultus_actions.without(hazard, share), max_agents=300).years.sum(
            numeric_only=True
        )
        for share in (0, 0.5)
    )
    usual, eased = totals
    # The eggs' relief is given as more eggs, so it is measured from the usual number.
    start = usual if before == "eggs" else eased
    usual, eased = np.log(usual[before] / usual[after]), np.log(start[before] / eased[after])
    assert eased / usual == pytest.approx(0.5, abs=0.03)


def test_a_handful_of_fish_are_given_as_fish_and_never_as_a_ratio():
    assert says(against(pd.Series([3.0] * 8), pd.Series([0.0] * 8)), 3, 0, "more", 8, 8, "fewer", 0)
    assert "1.50 (1.50 to 1.50) times" in against(pd.Series([300.0] * 8), pd.Series([200.0] * 8))


def test_a_harvest_rate_is_named_as_best_only_if_the_others_are_clearly_worse():
    def verdict(at_60, at_90):
        catches = pd.DataFrame({0.6: at_60, 0.7: [10, 12, 14], 0.9: at_90})
        by_rate = pd.DataFrame({"catch_median": catches.median()}).assign(
            catch_p20=0, catch_p80=0, depleted=0, watched_spawners=1
        )
        return mixed_stock.verdict("Open", by_rate, catches)

    assert says(verdict([9, 11, 13.1], [5, 6, 8]), "largest at", "70%")
    assert "somewhere from 60% to 70%" in verdict([11, 10, 14], [5, 6, 8])
    assert "higher rate" in verdict([9, 11, 13.1], [15, 16, 18])


def test_an_early_closure_is_set_against_an_open_season_of_the_same_catch():
    def season(*rows):
        return pd.DataFrame(rows, [0.2, 0.4, 0.8], ["catch_median", "watched_spawners", "depleted"])

    open_season = season((4e6, 9999, 0), (8e6, 99, 1), (5e6, 9, 6))
    said = mixed_stock.effect_of_closing(open_season, season((1e6, 9, 0), (3e6, 9, 0), (6e6, 5000, 2)))
    assert says(said, "6.0 million", "80%", "5,000")
    assert says(said, "30%", 999, 0.5)
    assert "no open season" in mixed_stock.effect_of_closing(open_season, open_season / 4)


def test_ways_of_managing_are_compared_where_they_spare_the_weak_stock_equally():
    def way(name, gains):
        levels = [(0, 1e6, 1.0), (1, 2e6, 0.8)]
        return [
            (name, trial, level, gain * catch, safe)
            for trial, gain in enumerate(gains)
            for level, catch, safe in levels
        ]

    rows = way(weekly_management.BY_DATE, [1] * 6) + way("Clear", [1.2] * 6) + way("Lucky", [0.5, 1.7] * 3)
    trials = pd.DataFrame(rows, columns=["way", "trial", "level", "catch", "safe"])
    table = weekly_management.worth(weekly_management.catch_when_safe(trials))
    said = weekly_management.verdict(7, table, pd.Series({"catch": 3e6, "safe": 0.1}))
    assert "catches 1.50 million" in said and "clear: 1.80 million, 20% more" in said
    assert says(said, "lucky: 1.65", "no clear difference")


def test_only_the_least_sets_of_actions_are_named():
    chances = {"nothing": 0.1, "lake": 0.55, "eggs": 0.3, "lake + eggs": 0.9, "eggs + fishery": 0.5}
    table = pd.DataFrame({"actions": list(chances), "reached": list(chances.values())})
    assert cultus_target.least_sets(table, "reached")["actions"].tolist() == ["lake", "eggs + fishery"]


def test_a_cycle_that_moves_to_another_line_is_still_seen():
    years = pd.RangeIndex(1986, 2034)
    strong = np.where(years < 2026, 1986, 1987)
    sizes = cyclic_dominance_outcome(pd.Series(np.where((years - strong) % 4, 10, 10_000), years))
    assert (sizes["dominance"], sizes["dominance_of_any_line"], sizes["dominance_over_record"]) == (0, 3, 3)


def test_a_forecast_is_called_nearest_only_if_both_scores_agree():
    def said(mean_errors):
        scores = {"median_error": [0.2, 0.3], "mape": mean_errors, "coverage": 0.8}
        return forecast_verdict("Here", pd.DataFrame(scores, ["jacks", "smolts"]))

    assert "from jacks is nearest" in said([0.3, 0.4])
    assert "depends on the score" in said([3, 0.4])


@pytest.mark.parametrize(
    ("risks", "words"),
    [
        ([0.3, 0.2], "No effort"),
        ([0.05, 0.2], "already within"),
        ([0.3, 0.08], "takes 10%"),
        ([0.3, 0.08], "More trials"),
    ],
)
def test_the_removal_that_is_needed_follows_the_risks(risks, words):
    table = pd.DataFrame({"removal": ["0%", "10%"], "mean": risks}).eval("low = mean / 2\nhigh = 2 * mean")
    assert words in pikeminnow_removal.effort_needed("Today", table)


def test_a_refuge_beneath_the_pit_is_not_called_a_threshold():
    dips = 0.5 + np.abs(np.log(SPAWNERS / 300))
    assert (refuge(dips), threshold(dips)) == pytest.approx((300 / np.e**0.5, 300 * np.e**0.5), rel=0.01)
    assert says(in_words(threshold(dips), refuge(dips)), "refuge", 182, "shrinks", 495)
    assert refuge(SPAWNERS / 500) == refuge(SPAWNERS * 0 + 2) == 0


def test_the_threshold_is_where_replacement_rises_through_one():
    assert threshold(SPAWNERS / 500) == pytest.approx(500)
    assert threshold(SPAWNERS * 0 + 2) == 0
    assert pd.isna(threshold(SPAWNERS * 0))
    assert threshold(20 / SPAWNERS + SPAWNERS / 200_000) == float("inf")


def test_the_generations_in_which_a_hatchery_helps_are_named_with_their_gaps():
    def named(*holds):
        return spans(pd.Series(holds, range(1, len(holds) + 1), bool))

    assert (named(0, 0), named(0, 1), named(1, 1, 0, 1)) == (
        "no generation",
        "generation 2",
        "generations 1-2 and 4",
    )


def test_a_quoted_risk_is_run_to_a_precision_and_the_others_are_left():
    scenario, how = load_scenario("cultus", {"years": 12}), {"trials": 10, "engine": "aggregate"}
    factors = {"harvest": {rate: {"changes.fishery.harvest_rate": rate} for rate in (0.1, 0.8)}}
    rough = summarise(compare(scenario, factors, **how), ["harvest"], ["extinction"])
    spared, fished = headline_risks.sharpened(rough, scenario, factors, [(0.8,)], 0.02, **how).itertuples()
    alone = run(scenario, changes={"fishery.harvest_rate": 0.8}, engine="aggregate", trials=fished.trials)
    assert (spared.trials, spared.high) == (10, rough["high"][0])
    assert fished.high - fished.low <= 0.04 < rough["high"][1] - rough["low"][1]
    assert fished.mean == pytest.approx(alone.summary["extinction"])


def test_a_set_is_named_as_doubtful_unless_a_smaller_one_clearly_meets_the_target():
    chances = {"lake": (0.6, 0.55), "eggs": (0.51, 0.48), "lake + eggs": (0.58, 0.48), "fishery": (0.2, 0.1)}
    table = pd.DataFrame({"actions": list(chances), "kinder_ocean": False})
    for measure in cultus_target.MEASURES:
        table[[measure, f"{measure}_low"]] = list(chances.values())
        table[f"{measure}_high"] = 2 * table[measure] - table[f"{measure}_low"]
    assert re.findall(r"cannot tell.*?: (.*?)\.", cultus_target.verdict(table, False)) == ["eggs"] * 2


def test_the_efforts_that_could_be_the_least_are_the_ones_run_further():
    risks = pd.DataFrame(
        {"removal": list("abcde"), "low": [0.2, 0.12, 0.06, 0.01, 0], "high": [0.4, 0.3, 0.2, 0.07, 0.04]}
    ).assign(measure="extinction", milfoil="left")
    assert pikeminnow_removal.deciding_cases(risks) == [("a", "left"), ("c", "left"), ("d", "left")]
