"""For the study of cyclic dominance: an Adams River whose predators multiply, or whose food is grazed down."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import Scenario, calibrate
from experiments import Findings, figures, run, summarise
from experiments.studies.cycle_lines import (
    LOWER_HARVEST,
    STILL_CYCLIC,
    STILL_LARGE,
    is_kept,
    outcome,
    rounded,
    steady_outcome,
)

__all__ = [
    "LARGE_BROOD",
    "feedbacks",
    "show_feedbacks",
    "what_feedbacks_keep",
    "with_feedbacks",
    "with_guild",
]

# All assumed: nothing is known of these in Shuswap Lake.
LARGE_BROOD = 1_000_000
STARTING_LOSS = 0.25
"""The share of a very small brood that the predators take at their starting number."""
OTHER_FOOD = 0.25
SATING_SPAWNERS = (50_000, 500_000)
MORTALITIES = (0.3, 1.0)
"""A predator's hazard a year."""
OFFSPRING = (0.5, 1.0, 2.0, 4.0)
"""The new predators for each old one, from what it eats of a large brood."""
GRAZED_TO = (0.5, 0.2)
"""The level at which a large brood's mean biomass would hold the zooplankton."""
RECOVERY_YEARS = (1, 3)
EVEN_START = {"start.spawners": dict.fromkeys(range(1979, 1986), 200_000) | {1982: 400_000}}
SIZE_ACTS = {"ocean.size_drives_survival": True, "lake.food_capacity_kg": 1e6}
"""Food can change the returns only through size. With the scenario's own food, such a lake cannot give the curve."""


class Feedback(NamedTuple):
    kind: str
    label: str
    scenario: Scenario


def with_guild(adams: Scenario, loss: float, sating_spawners: float) -> Scenario:
    """The calibrated stock, with summer predators that take this share of a very small brood."""
    lake = calibrate(adams)
    guild = {
        "zone": "offshore",
        "season": "summer",
        "half_saturation": lake.expected(sating_spawners)["fry"][0],
    }

    def hunted(predators: float) -> Scenario:
        return lake.scenario.with_changes({"lake.guilds.sated": guild | {"predators": predators}})

    # A small brood's hazard is in proportion to the predators, so one trial number gives the rest.
    left = calibrate(hunted(1000)).expected(10)["smolts"][0] / lake.expected(10)["smolts"][0]
    return hunted(1000 * np.log1p(-loss) / np.log(left))


def large_brood(scenario: Scenario) -> tuple[float, float]:
    """In a median year: the kilograms of it that the guild eats, and its mean biomass in the lake."""
    values: dict[str, Any] = {"years": 2, "start.spawners": {1985: LARGE_BROOD}, "lake.year_effect": "off"}
    results = run(scenario.with_values(values | {"run.keep_weeks": True}).as_description(), workers=1)
    fry = results.weeks.query("stage == 'fry' and place != 'gravel'")
    kg = (fry["fish"] * fry["mean_weight_g"] / 1000).groupby([fry["year"], fry["week"]]).sum()
    each_kg = kg / fry.groupby(["year", "week"])["fish"].sum()
    eaten = results.weekly_deaths.query("cause == 'eaten: sated'").set_index(["year", "week"])["deaths"]
    return (eaten * each_kg).sum(), kg.sum() / 52


def feedbacks(adams: Scenario, *, quick: bool) -> list[Feedback]:
    """Every case at the scenario's own harvest, each kind after the control that it needs."""
    cases = []
    for sating in SATING_SPAWNERS[: 2 - quick]:
        fixed = with_guild(adams, STARTING_LOSS, sating)
        kind, each_kg = f"Predators half sated by {sating:,}", large_brood(fixed)[0]
        each_kg /= fixed.changed.lake.guilds["sated"].predators
        cases.append(Feedback(kind, "Fixed number", fixed))
        for mortality, offspring in product(MORTALITIES[quick:], OFFSPRING[2:3] if quick else OFFSPRING):
            values = {
                "mortality": mortality,
                "other_food": OTHER_FOOD,
                "kg_per_predator": each_kg / offspring,
            }
            responding = fixed.with_changes(
                {"predator_response": {"enabled": True, "guilds": ["sated"]} | values}
            )
            cases.append(Feedback(kind, f"Hazard {mortality:g}, {offspring:g} offspring", responding))
    sized = calibrate(adams.with_values(SIZE_ACTS)).scenario
    kind, biomass_kg = "Zooplankton, with size acting at sea", large_brood(sized)[1]
    cases.append(Feedback(kind, "Not grazed", sized))
    for level, years in product(GRAZED_TO[quick:], RECOVERY_YEARS[quick:]):
        # Crowded fry each eat less, which the zooplankton's own measure of grazing allows for.
        grazers_kg = biomass_kg / (1 + biomass_kg / sized.lake.food_capacity_kg)
        values = {"enabled": True, "half_level_kg": grazers_kg / (1 / level - 1), "recovery_years": years}
        cases.append(
            Feedback(
                kind, f"Grazed to {level:.0%}, back in {years} y", sized.with_changes({"zooplankton": values})
            )
        )
    return cases


def with_feedbacks(cases: list[Feedback], how: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each case, and the years of all their trials."""
    rows, every = [], []
    fewer: dict[str, Any] = how | {"trials": max(how["trials"] // 2, 2)}

    def lived(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
        years = run(scenario, **fewer).years
        trials = pd.DataFrame(outcome(own.set_index("year")["spawners"]) for _, own in years.groupby("trial"))
        return years, trials.assign(kept=is_kept(trials))

    for kind, label, scenario in cases:
        years, trials = lived(scenario)
        share = summarise(trials.assign(case=label), ["case"], ["kept"]).iloc[0]
        even = steady_outcome(scenario.with_values(EVEN_START), **how)
        row = {"kind": kind, "case": label, "trials": len(trials), "kept": share["mean"], "low": share["low"]}
        row |= {"high": share["high"], **10 ** trials.drop(columns="kept").mean()}
        row |= {
            "off_spawners_if_kept": 10 ** trials.query("kept")["off_spawners"].median(),
            "builds_a_cycle": even["dominance"] >= STILL_CYCLIC and even["dominant_spawners"] >= STILL_LARGE,
        }
        if "predator_response.predators" in years:
            mean = years["predator_response.predators"].mean()
            control = next(case.scenario for case in cases if case.kind == kind)
            _, fixed = lived(control.with_changes({"lake.guilds.sated.predators": mean}))
            row |= {
                "kept_if_fixed": fixed["kept"].mean(),
                "dominant_if_fixed": 10 ** fixed["dominant_spawners"].mean(),
            }
        if "zooplankton.level" in years:
            row |= {
                "lowest_level": years["zooplankton.level"].min(),
                "mean_level": years["zooplankton.level"].mean(),
            }
        rows.append(row)
        columns = ["trial", "year", "spawners", *years.filter(regex="^(predator_response|zooplankton)")]
        every.append(years[columns].assign(kind=kind, case=label))
    table = pd.DataFrame(rows)
    for _, own in table.dropna(subset="kept_if_fixed").groupby("kind"):
        lower = cases[best := own["kept"].idxmax()].scenario.with_changes(
            {"fishery.harvest_rate": LOWER_HARVEST}
        )
        table.loc[best, "kept_at_lower_harvest"] = lived(lower)[1]["kept"].mean()
    return table, pd.concat(every, ignore_index=True)


def what_feedbacks_keep(kept: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    """`others` are the trials of the cases with no feedback, at the same harvest."""
    shares = is_kept(others).groupby(others["mechanism"], sort=False).mean()
    sentences = [
        f"A trial keeps the cycle if 1986's line ends at {STILL_CYCLIC} times the off lines or more, with at least "
        f"{STILL_LARGE:,} spawners. Of the cases above, the most that do so is {shares.max():.0%}, with "
        f"{str(shares.idxmax()).lower()}."
    ]
    for kind, own in kept.groupby("kind", sort=False):
        control, cases = own.iloc[0], own.iloc[1:]
        best = cases.loc[cases["kept"].idxmax()]
        sentence = (
            f"{kind}: the best case of {len(cases)} keeps it in {best['kept']:.0%} of trials ({best['low']:.0%} to "
            f"{best['high']:.0%}), against {control['kept']:.0%} with no feedback. "
        )
        if pd.isna(best["kept_if_fixed"]):
            lowest = cases.loc[cases["mean_level"].idxmin()]
            sentences.append(
                f"{sentence}The heaviest grazing leaves {lowest['mean_level']:.0%} of the food on average, and "
                f"{lowest['lowest_level']:.0%} in the worst year."
            )
            continue
        often = cases[cases["low"] > control["kept"]]["case"].str.lower()
        sentences.append(
            f"{sentence}That is with {best['case'].lower()}. Predators fixed at that case's mean number keep it in "
            f"{best['kept_if_fixed']:.0%}. Over all trials, the dominant line ends at a geometric mean of "
            f"{rounded(best['dominant_spawners'])} spawners, against {rounded(best['dominant_if_fixed'])} for those. "
            + (
                f"Where the cycle is kept, the off lines have a median of {rounded(best['off_spawners_if_kept'])}. "
                if best["kept"]
                else ""
            )
            + f"At {LOWER_HARVEST:.0%} harvest it is kept in {best['kept_at_lower_harvest']:.0%}. The cases whose "
            f"intervals lie above the share with no feedback are: {'; '.join(often) or 'none'}."
        )
    built = int(kept["builds_a_cycle"].sum())
    return [
        *sentences,
        f"From an even start in steady years, {built} of these {len(kept)} cases build such a cycle.",
    ]


def show_feedbacks(found: Findings, kept: pd.DataFrame, years: pd.DataFrame, harvest: str) -> None:
    found.heading("Predators that multiply, and food that is grazed down")
    found.text(
        f"These cases have {kept['trials'].max()} trials each, at {harvest} harvest, and all their values are assumed. "
        f"The predators start at a number that takes {STARTING_LOSS:.0%} of a very small brood, and other food "
        f"supports {OTHER_FOOD:.0%} of it. Each has the stated hazard a year, and leaves the stated offspring from "
        f"what it eats of the brood of {LARGE_BROOD:,} spawners. The zooplankton is grazed to the stated level by "
        "that brood's mean biomass, if it stayed. An even start has equal lines but for one of twice the size."
    )
    found.show("feedbacks", feedback_figure(kept), "Bars are 95% Monte Carlo intervals.")
    found.show(
        "feedback-mechanism",
        mechanism_figure(years, kept),
        "The trial of median final dominance, in the case that keeps the cycle most often.",
    )


@figures.styled
def feedback_figure(kept: pd.DataFrame) -> Figure:
    title = "Do responding predators or grazed food keep the cycle through good and bad years?"
    figure, (share, sizes) = figures.new_figure(title, 1, 2, height=1.8 + 0.22 * len(kept), sharey=True)
    for kind, own in kept.groupby("kind", sort=False):
        errors = [(own["kept"] - own["low"]).clip(lower=0), (own["high"] - own["kept"]).clip(lower=0)]
        colour = share.errorbar(own["kept"], own.index, xerr=errors, fmt="o", label=kind)[0].get_color()
        sizes.hlines(own.index, own["off_spawners"], own["dominant_spawners"], color=colour)
        sizes.plot(
            own["dominant_spawners"], own.index, "o", own["off_spawners"], own.index, "|", color=colour
        )
    share.set_yticks(kept.index, kept["case"])
    share.set(xlabel="Trials that keep the cycle", ylim=(len(kept) - 0.5, -0.5))
    sizes.set(xlabel="Spawners at the end: off (|), dominant (dot)")
    figures.percent_axis(share, "x")
    figures.log_axis(sizes, "x")
    figure.legend(*share.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@figures.styled
def mechanism_figure(years: pd.DataFrame, kept: pd.DataFrame) -> Figure:
    responding = kept[kept["case"].str.contains("offspring")]
    best = responding.loc[responding["kept"].idxmax()]
    own = years[(years["kind"] == best["kind"]) & (years["case"] == best["case"])].set_index("year")
    ends = pd.Series({trial: outcome(rows["spawners"])["dominance"] for trial, rows in own.groupby("trial")})
    own = own[own["trial"] == ends.sort_values().index[len(ends) // 2]]
    figure, (fish, hunters) = figures.new_figure("How do the predators follow the broods?", 2, sharex=True)
    fish.plot(own["spawners"].clip(lower=1), ".-")
    fish.set(ylabel="Spawners", title=f"{best['kind']}: {best['case'].lower()}")
    figures.log_axis(fish)
    predators = own["predator_response.predators"]
    hunters.plot(predators / predators.iloc[0], ".-", color="black")
    hunters.set(ylabel="Predators, against 1986", xlabel="Year", ylim=(0, None))
    return figure
