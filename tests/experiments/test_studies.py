"""Each study's findings, held to what its numbers must show and to the words that it puts them in."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from agents.errors import InputError
from experiments import Findings
from experiments.studies import STUDIES, depensation_mechanisms, mixed_stock, pikeminnow_removal
from experiments.studies.hatchery_fitness import spans
from experiments.studies.predator_pit import SPAWNERS, in_words, refuge, threshold
from tests.manual import DOCS, PICTURE

PICTURES = PICTURE.findall((DOCS / "studies.md").read_text(encoding="utf-8"))


def means(table, measure, *by):
    return table[table["measure"] == measure].set_index(list(by))["mean"]


def recovery(table, said):
    risk = means(table("recovery"), "extinction", "harvest_policy", "case")["40%"]
    assert risk["Poor survival"] > 0.9 > risk["Baseline"] > risk["Captive to 2015, 100k smolts"] + 0.2
    assert risk["Less depensation to 2035"] < risk["Less depensation to 2015"] - 0.1
    assert risk["No depensation"] < 0.03
    assert f"baseline, {risk['Baseline']:.0%} and" in said


def predator_pit(table, said):
    edges = table("thresholds").query("harvest_rate == 0").set_index(["response", "abundance"])
    assert edges["threshold"][1, 1] == 0 < edges["threshold"][2, 0.5] < edges["threshold"][2, 1] / 4
    grows = table("predator-pit").query("response == 3 and abundance == 1 and source == 'expected'")
    low, high = edges.loc[(3, 1), ["refuge", "threshold"]]
    small = grows[grows["spawners"] < 10_000]
    assert (small["replacement"] < 1).tolist() == small["spawners"].between(low, high).tolist()
    assert f"a refuge of {low:,.0f} spawners, shrinks between that and {high:,.0f}" in said


def depensation_mechanisms_findings(table, said):
    fits = table("fits").fillna({"mechanism": "None"}).set_index("mechanism")
    assert fits.loc["Saturating predators", "delta_high"] < 400
    assert "do not clearly favour any mechanism over none" in said
    gains = table("gains").query("mechanism == 'Averaged, equally'").set_index("action")["factor"]
    assert gains["End pre-spawn deaths"] > gains["Close the fishery"] > 1 > gains["End the hatchery"]
    assert f"close the fishery {gains['Close the fishery']:.2g}" in said


def field_experiment(table, said):
    # A dozen histories fix only the strongest design's power, so the others are judged by their intervals.
    last = table("field-experiment").query("years == 22").set_index("design")
    million, control = (
        last.loc["A million fry in alternate years, and none between"],
        last.loc["Count smolts only"],
    )
    assert last.loc["Trap the emerging fry", "low"] > 0.5 > 0.2 > control["high"]
    assert million["low"] > control["power"]
    assert "With a delta of 400" in said


def pikeminnow_removal_findings(table, said):
    left = table("replay").set_index("year")["large_pikeminnow"] / pikeminnow_removal.LARGE_IN_1935
    assert left[1938] < 0.2 < 0.8 < left[1941]
    broods = table("sockeye-survival").query("1935 <= brood_year <= 1937")
    assert (broods["with removals"] > 2 * broods["without"]).all()
    met = means(table("pikeminnow-removal"), "objective_1", "milfoil", "removal")["Milfoil left"]
    assert met.iloc[-1] > met.iloc[0] + 0.1
    assert f"at {left[1938]:.0%} of their first number in 1938" in said


def detectability(table, said):
    power = means(table("detectability"), "detected", "counts", "true_delta")
    assert power["48 broods, 0% error", "2,960"] > 0.9 > power["30 broods, 0% error", "2,960"]
    assert power["30 broods, 0% error", "0"] < 0.2
    assert "With the 1988 fence count: delta is 399 spawners" in said
    assert "a delta from 2,120, without 1988, to" in said


def hatchery_swamping(table, said):
    adults = (
        table("hatchery-swamping")
        .query("released == 2_000_000 and spawners == 300")
        .set_index("lake")["adult_ratio"]
    )
    assert adults["Saturating predators"] > 3 > 0.95 > adults["No depensation"]
    assert "No depensation: 2,000,000 released fry help no brood" in said
    assert "Saturating predators: 2,000,000 released fry help broods of up to" in said


def hatchery_fitness(table, said):
    last = table("hatchery-fitness").query("generation == 10 and future == 'As today'").set_index("rule")
    assert last["low"]["Natural-born first, as now"] > 1
    assert last["fitness"]["Hatchery-born only"] < 0.9 < last["fitness"]["As now, if nothing were inherited"]
    assert f"Fitness is then {last['fitness']['Hatchery-born only']:.2f}" in said


def extinction_vortex(table, said):
    factors = table("extinction-vortex").query("load == 6").groupby("generation")["factor"].mean()
    assert factors[10] < 0.95 < factors[1]
    assert "With no load, inbreeding reaches 0.0" in said


def evolving_timing(table, said):
    later = means(table("evolving-timing").query("generation == 8"), "later_days", "case")
    assert later["Heritability 0.5"] > 3 > abs(later["No evolution"])
    assert later["Fishing the early half"] > later["Heritability 0.22"] > later["Fishing the late half"]
    # Six trials show which way each fishery pulls, though not always clearly. The words must follow the interval.
    sentences = re.findall(r"Fishing the \w+ half (.*?)\. .* spawners by (\S+) \((\S+) to (\S+)\)", said)
    early, late = (float(factor) for _, factor, *_ in sentences)
    assert early > 1 > late
    for verdict, _, low, high in sentences:
        assert verdict == (
            "helps" if float(low) > 1 else "hinders" if float(high) < 1 else "makes no clear difference"
        )


def forecast_skill(table, said):
    exact = table("forecast-skill").query("case == 'Exact counts'").set_index("model")
    assert exact["mape"]["running mean"] > exact["mape"]["smolts"] > 2 * exact["mape"]["smolts and jacks"]
    assert exact["coverage"]["smolts and jacks"] < 0.5 < exact["coverage"]["smolts"]
    assert f"smolts and jacks is nearest, with an error of {exact['mape']['smolts and jacks']:.0%}" in said


def freshwater_or_marine(table, said):
    matches = table("summary").set_index("cause")["matches"]
    assert min(matches["Lower marine survival"], matches["Winter deaths in the lake"]) >= 0.5
    assert matches["Fewer fry"] == matches["Less food"] == 0
    assert "returns per spawner are multiplied by 0.16" in said


def cyclic_dominance(table, said):
    steady = (
        table("cyclic-dominance")
        .query("measure == 'dominance' and harvest == '77%'")
        .set_index("mechanism")["steady"]
    )
    assert steady["No mechanism"] < 30 < 200 < steady.drop("No mechanism").min()
    assert (said.count("the cycle fades"), said.count("the cycle lasts")) == (1, 3)


def mixed_stock_findings(table, said):
    cultus = table("mixed-stock").set_index(["season", "harvest_rate"])["watched_spawners"]
    assert cultus["Open all season", 0.9] < 0.1 * min(
        cultus["Open all season", 0.5], cultus["Closed from 15 August", 0.9]
    )
    assert "Aggregate engine, open all season: the catch is largest" in said
    assert "Open all season: the catch is largest somewhere from 50% to 90%" in said


def early_migration(table, said):
    deaths = table("mortality").set_index("weeks_early")["prespawn_mortality"]
    assert deaths.is_monotonic_increasing
    assert deaths[8] > 3 * deaths[0]
    river = table("early-migration").query("weeks_early == 4 and where == 'river'")["spawners_per_catch"]
    assert river.iloc[0] < 0.5 * river.iloc[-1]
    assert f"8 weeks early: {deaths[8]:.0%} die" in said


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_writes_its_tables_and_figures_and_finds_what_it_should(sockeye, tmp_path, name):
    done = sockeye("experiment", name, "--quick", "--out", "out")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr, "a study's own values must all act"
    (in_manual,) = (Path(source) for _, source in PICTURES if Path(source).parent.name == name)
    assert (tmp_path / "out" / in_manual.name).exists()
    assert not re.search(r"\bnan\b", done.stdout)
    check = globals().get(f"{name.replace('-', '_')}_findings") or globals()[name.replace("-", "_")]
    check(
        lambda table: pd.read_csv(tmp_path / f"out/{table}.csv", keep_default_na=False, na_values=[""]),
        done.stdout,
    )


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
        evidence = depensation_mechanisms.evidence_table().loc[
            list(depensation_mechanisms.MECHANISMS.values())
        ]
        evidence.loc["Mate finding", depensation_mechanisms.WIDE_PRIOR] = factor
        return depensation_mechanisms.what_the_counts_say(evidence)

    assert "do not clearly favour any" in said(3) and "tell against" not in said(3)
    assert 'favour "Mate finding"' in said(30)
    assert 'tell against "Mate finding"' in said(0.01)

    noise = np.random.default_rng(0).normal(0, 0.05, (4, 30))
    gains = zip({"As now": 0, "Wait": 0.1, "Dig": 0.5, "Weed": 0.1}.items(), noise, strict=True)
    trials = pd.concat(
        pd.DataFrame({"action": name, "log10_spawners": gain + own}) for (name, gain), own in gains
    )
    ranked = depensation_mechanisms.gains_table(trials.reset_index(names="trial").assign(mechanism="Weed"))
    assert (ranked["action"][0], ranked["clearly_ahead_of_next"].tolist()) == ("Dig", [True, False, False])
    assert ranked["low"][0] < 10**0.5 < ranked["high"][0]


def test_a_harvest_rate_is_named_as_best_only_if_the_others_are_clearly_worse():
    def verdict(at_60, at_90):
        catches = pd.DataFrame({0.6: at_60, 0.7: [10, 12, 14], 0.9: at_90})
        by_rate = pd.DataFrame({"catch": catches.mean(), "depleted": 0, "watched_spawners": 1})
        return mixed_stock.verdict("Open", by_rate, catches)

    assert "largest at a rate of 70%." in verdict([9, 11, 13.1], [5, 6, 8])
    assert "somewhere from 60% to 70%" in verdict([11, 10, 14], [5, 6, 8])
    assert "a higher rate than was tried" in verdict([9, 11, 13.1], [15, 16, 18])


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
    assert "refuge of 182 spawners, shrinks between that and 495" in in_words(threshold(dips), refuge(dips))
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
