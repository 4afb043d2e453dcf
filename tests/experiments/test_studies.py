"""Each study's findings, held to what its numbers must show and to the words that it puts them in."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments.studies import (
    STUDIES,
    depensation_mechanisms,
    pikeminnow_removal,
)
from experiments.studies.field_experiment import FALSE_ALARMS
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
    assert says(said, depensation_mechanisms.about(usual), "returns")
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
    assert says(said, "delta", 400)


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
    assert says(said, "Fitness", f"{last['fitness']['Hatchery-born only']:.2f}")


def extinction_vortex(table, said):
    factors = table("extinction-vortex").query("load == 6").groupby("generation")["factor"].mean()
    assert factors[10] < 0.95 < factors[1]
    small = table("by-size").iloc[-1]
    assert says(said, f"{small['no_load']:,.0f}", f"{small['heaviest_load']:,.0f}", small["lost"])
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
    assert says(said, f"{real['smolts and jacks']:.0%}", 18)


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
    assert says(said, 8, f"{deaths[8]:.0%}")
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


def test_studies_are_listed_and_a_misspelt_one_is_suggested(sockeye):
    assert [line.split()[0] for line in sockeye("experiment").stdout.splitlines()] == list(STUDIES)
    assert "Did you mean predator-pit?" in sockeye("experiment", "predator_pitt").stderr
    assert sockeye("experiment", "predator-pit", "--engine", "aggregate").returncode == 2
