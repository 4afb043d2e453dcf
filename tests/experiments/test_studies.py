"""Each study's findings, held to what its numbers must show and to the words that it puts them in."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm import load_scenario
from agents.errors import InputError
from experiments import Findings, compare, run, summarise
from experiments.studies import (
    STUDIES,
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
from experiments.studies.field_experiment import FALSE_ALARMS
from experiments.studies.forecast_skill import verdict as forecast_verdict
from experiments.studies.hatchery_fitness import spans
from experiments.studies.long_futures import against
from experiments.studies.predator_pit import SPAWNERS, in_words, refuge, threshold
from tests.manual import DOCS, PICTURE
from tests.wording import says

MANUAL = (DOCS / "studies.md").read_text(encoding="utf-8")
PICTURES = PICTURE.findall(MANUAL)


def means(table, measure, *by):
    return table[table["measure"] == measure].set_index(list(by))["mean"]


def recovery(table, said):
    risk = means(table("recovery"), "extinction", "harvest_policy", "case")["40%"]
    assert risk["Poor survival"] > 0.9 > risk["Baseline"] > risk["Captive to 2015, 100k smolts"] + 0.2
    assert risk["Less depensation to 2035"] < risk["Less depensation to 2015"] - 0.1
    assert risk["No depensation"] < 0.03
    assert says(said, "baseline", "extinction", "%", f"{risk['Baseline']:.0%}")
    # Supplementing with poor fish looks harmful only if it is set against a baseline of good ones.
    assert risk["Baseline"] < risk["And poor spawning success"] < risk["Baseline, with the same poor fish"]


def predator_pit(table, said):
    edges = table("thresholds").query("harvest_rate == 0").set_index(["response", "abundance"])
    assert edges["threshold"][1, 1] == 0 < edges["threshold"][2, 0.5] < edges["threshold"][2, 1] / 4
    grows = table("predator-pit").query("response == 3 and abundance == 1 and source == 'expected'")
    low, high = edges.loc[(3, 1), ["refuge", "threshold"]]
    small = grows[grows["spawners"] < 10_000]
    assert (small["replacement"] < 1).tolist() == small["spawners"].between(low, high).tolist()
    assert says(said, "refuge", f"{low:,.0f}", "shrinks", f"{high:,.0f}")
    curves = table("published-curves")
    # Where crowding is slight, a curve's threshold is delta over its surplus of spawners per spawner.
    plain = curves["delta"] / (np.exp(curves["alpha"]) * 0.064 * (1 - 0.33) - 1)
    assert (curves["threshold"] / plain).median() == pytest.approx(1.02, abs=0.03)
    assert curves["threshold"].quantile(0.05) < edges["threshold"][2, 1] < curves["threshold"].median()


def depensation_mechanisms_findings(table, said):
    assert table("fits").set_index("fit").loc["depensatory", "delta_high"] < 400
    assert says(said, "not clearly favour", "none")
    assert table("decline").groupby("fit")["share"].sum().tolist() == pytest.approx([1] * 11)
    fish = table("depensation-mechanisms").query("fit == 'depensatory' and measure == 'final_returns'")
    usual, *_ = fish["median"]
    by_strength = fish.query("strength > 0").pivot_table("median", "strength", "action")
    assert by_strength["Predators in the lake"].is_monotonic_increasing
    half = by_strength.loc[0.5]
    assert half["The ocean"] > half["Predators in the lake"] > max(half["The fishery"], usual)
    assert f"a median of {depensation_mechanisms.about(usual)} returns" in said
    chances = table("target").sort_values("reached")
    assert chances["actions"].iloc[0] == "nothing" and chances["reached"].iloc[-1] > 0.5
    assert (chances["held"] <= chances["reached"]).all()


def field_experiment(table, said):
    # A dozen histories fix only the strongest design's power, so the others are judged by their intervals.
    last = table("field-experiment").query("years == 22").set_index("design")
    million, control = (
        last.loc["A million fry in alternate years, and none between"],
        last.loc["Count smolts only"],
    )
    assert last.loc["Trap the emerging fry", "low"] > 0.5 > control["high"]
    assert control["low"] <= FALSE_ALARMS
    assert million["low"] > control["power"]
    assert "With a delta of 400" in said


def what_the_fry_say(table, said):
    rises = table("strengths").set_index(["reading", "mechanism", "loss"])["rise"]
    counted, fewer = rises["As counted"], rises["Without the doubtful broods"]
    assert counted["Type II, summer", 0.9] > 3 * fewer["Type II, summer", 0.9]
    assert counted["Mate finding", 0.9] > 10 > counted["Mate finding", 0.5]
    misfits = table("what-the-fry-say").set_index("rival")["misfit"]
    assert (misfits.drop("Fry that choose") < misfits["No depensation"] + 0.5).all()
    assert says(said, "misfit", f"{misfits['No depensation']:.1f}", "no depensation")
    assert (table("surveys")["rise"] > -0.1).all()


def pikeminnow_removal_findings(table, said):
    left = table("replay").set_index("year")["large_pikeminnow"] / pikeminnow_removal.LARGE_IN_1935
    assert left[1938] < 0.2 < 0.8 < left[1941]
    broods = table("sockeye-survival").query("1935 <= brood_year <= 1937")
    assert (broods["with removals"] > 2 * broods["without"]).all()
    assert broods["winter only"].between(broods["without"], broods["with removals"], "neither").all()
    met = means(table("pikeminnow-removal"), "objective_1", "milfoil", "removal")["Milfoil left"]
    assert met.iloc[-1] > met.iloc[0] + 0.1
    assert says(said, f"{left[1938]:.0%}", 1938)


def detectability(table, said):
    power = means(table("detectability"), "detected", "counts", "true_delta")
    assert power["45 broods, 0% error", "2,960"] > power["30 broods, 0% error", "2,960"]
    assert power["30 broods, 0% error", "0"] < 0.2
    # A curve with little depensation is likeliest with the fence count, but many others fit too.
    fence = table("1988").set_index("reading").loc["With the 1988 fence count"]
    assert fence["extinction"] < 0.15 < 0.3 < fence["extinction_over_draws"] < 0.5
    assert says(said, "fence count", "delta", 399)
    assert says(said, "delta", "2,120", "without 1988")


def hatchery_swamping(table, said):
    broods = table("hatchery-swamping").query("released == 2_000_000 and spawners == 300").set_index("lake")
    adults = broods["adult_ratio"]
    assert adults["Saturating predators"] > 3 > 0.95 > adults["No depensation"]
    assert (broods["adult_ratio_if_steep"] < adults).all()
    for row in broods.itertuples():
        assert says(said, f"{row.wild_smolts:,.0f}", "2 million", f"{row.adult_ratio:.2f}")


def hatchery_fitness(table, said):
    last = table("hatchery-fitness").query("generation == 10 and future == 'As today'").set_index("rule")
    assert last["spawners"]["Natural-born first, as now"] > last["spawners"]["No hatchery"]
    assert last["fitness"]["Hatchery-born only"] < 0.9 < last["fitness"]["As now, if nothing were inherited"]
    assert f"Fitness is then {last['fitness']['Hatchery-born only']:.2f}" in said


def extinction_vortex(table, said):
    factors = table("extinction-vortex").query("load == 6").groupby("generation")["factor"].mean()
    assert factors[10] < 0.95 < factors[1]
    assert (
        says(said, "no load", "inbreeding reaches")
        and 0 < means(table("by-generation"), "inbreeding", "load")[0].max() < 0.1
    )


def evolving_timing(table, said):
    later = means(table("evolving-timing").query("generation == 8"), "later_days", "case")
    assert later["Heritability 0.5"] > 3 > abs(later["No evolution"])
    assert later["Fishing the early half"] > later["Heritability 0.22"] > later["Fishing the late half"]
    # Six trials are clear only if all go one way. The words must follow the count.
    sentences = re.findall(
        r"Fishing the \w+ half (.*?)\. .* more in (\d) of 6 trials and fewer in (\d)", said
    )
    assert len(sentences) == 2
    for verdict, more, fewer in sentences:
        assert verdict == (
            "helps" if more == "6" else "hinders" if fewer == "6" else "makes no clear difference"
        )


def forecast_skill(table, said):
    exact = table("forecast-skill").query("case == 'Exact counts'").set_index("model")
    assert exact["mape"]["running mean"] > exact["mape"]["smolts"] > 2 * exact["mape"]["smolts and jacks"]
    assert exact["coverage"]["smolts and jacks"] < 0.5 < exact["coverage"]["smolts"]
    assert says(said, "Exact counts", "smolts and jacks", "nearest")
    # Wood & Parken (2004), Table 2, have 107% for the running mean and 123% with jacks.
    real = table("forecast-skill").query("case == 'The real Cultus runs'").set_index("model")["mape"]
    assert 1 < real["running mean"] < real["smolts and jacks"]
    assert f"{real['smolts and jacks']:.0%} on 18 real runs" in said


def freshwater_or_marine(table, said):
    matches = table("summary").set_index("cause")["matches"]
    assert min(matches["Lower marine survival"], matches["Winter deaths in the lake"]) >= 0.5
    assert matches["Fewer fry"] == matches["Less food"] == 0
    assert says(said, "returns per spawner", 0.16)
    assert says(said, 3, "returns", 4, "fry") and says(said, 1, "both")
    fry = table("summary").set_index("cause")["juveniles_per_spawner"]
    assert fry["Fewer fry"] < fry["Half fry, half at sea"] < fry["A quarter fry, the rest at sea"]
    assert fry["Fewer fry, in 1990-92 only"] > 2 * fry["Fewer fry"]


def cyclic_dominance(table, said):
    steady = (
        table("cyclic-dominance")
        .query("measure == 'dominance' and harvest == '77%'")
        .set_index("mechanism")["steady"]
    )
    assert steady["No mechanism"] < 30 < 200 < steady.drop("No mechanism").min()
    assert says(said, "77%", "fades", "no mechanism")
    assert says(said, "predation, 50%", "fishing, 50%", "interaction, 50%")
    assert says(said, "predation, none", "fishing, none", "interaction, 50%")
    feedbacks = table("feedbacks").set_index("case")
    assert feedbacks["dominance"]["Hazard 1, 2 offspring"] > 5 * feedbacks["dominance"]["Fixed number"]
    assert says(said, "Zooplankton, with size", "in 0%")


def fear_and_food(table, said):
    small = table("fear-and-food").query("spawners == 30").pivot_table("mean", "behaviour", "measure")
    wary, fearless = small.loc["Fry that weigh risk"], small.loc["Fry that seek only growth"]
    assert (
        wary["survival"] > 2 * fearless["survival"]
        and wary["smolt_weight_g"] < 0.6 * fearless["smolt_weight_g"]
    )
    assert f"returns {wary['returns']:.2f} (" in said
    for _, own in table("costs").groupby("spawners"):
        cost = own.set_index("cost")["mean"]
        parts = cost["Fry eaten"] * cost["Growth given up"] / cost["Growth gained from thinning"]
        assert cost["Killing and fear together"] == pytest.approx(parts, rel=1e-6)
    gain = table("removal").query("measure == 'gain'").pivot_table("mean", "lake", "spawners")
    assert gain[3000].max() < 1.1 * gain[3000].min() < gain[30].min()


def mixed_stock_findings(table, said):
    cultus = table("mixed-stock").set_index(["season", "harvest_rate"])["watched_spawners"]
    assert cultus["Open all season", 0.9] < 0.1 * min(
        cultus["Open all season", 0.5], cultus["Closed from 15 August", 0.9]
    )
    ways = table("weekly-trials").groupby(["way", "level"])[["catch", "safe"]].mean()
    early, late = ways.loc["A closing date"].itertuples()
    assert early.safe > late.safe and early.catch > 1.3 * ways.loc["A lower rate all season", "catch"][0.2]
    assert says(said, "Aggregate", "largest")
    assert says(said, "Open all season", "largest", "50%", "90%")


def early_migration(table, said):
    deaths = table("mortality").set_index("weeks_early")["prespawn_mortality"]
    assert deaths.is_monotonic_increasing
    assert deaths[8] > 3 * deaths[0]
    river = table("early-migration").query("weeks_early == 4 and where == 'river'")["spawners_per_catch"]
    # A fish taken at random costs its own chance of spawning.
    assert river.iloc[0] + 0.05 < 1 - deaths[4] < river.iloc[-1] - 0.05
    assert f"8 weeks early: {deaths[8]:.0%} die" in said
    assert table("mortality").eval("gentler < prespawn_mortality < steeper").all()
    assert table("early-migration")["share_caught"].min() >= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_writes_its_tables_and_figures_and_finds_what_it_should(sockeye, tmp_path, name):
    done = sockeye("experiment", name, "--quick", "--out", "out")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr, "a study's own values must all act"
    (in_manual,) = (Path(source) for _, source in PICTURES if Path(source).parent.name == name)
    assert (tmp_path / "out" / in_manual.name).exists()
    assert not re.search(r"\bnan\b", done.stdout)
    assert done.stdout.count("- The strongest doubt: ") == 1
    assert "The strongest doubt: " in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    check = globals().get(f"{name.replace('-', '_')}_findings") or globals()[name.replace("-", "_")]
    check(
        lambda table: pd.read_csv(tmp_path / f"out/{table}.csv", keep_default_na=False, na_values=[""]),
        done.stdout,
    )


@pytest.mark.parametrize("name", STUDIES)
def test_the_manual_names_each_study_s_strongest_doubt(name):
    section = MANUAL.split(f"### `{name}`\n")[1].split("\n#")[0]
    assert "strongest doubt" in section.lower()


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


def test_studies_are_listed_and_a_misspelt_one_is_suggested(sockeye):
    assert [line.split()[0] for line in sockeye("experiment").stdout.splitlines()] == list(STUDIES)
    assert "Did you mean predator-pit?" in sockeye("experiment", "predator_pitt").stderr
    assert sockeye("experiment", "predator-pit", "--engine", "aggregate").returncode == 2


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
