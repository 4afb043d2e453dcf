"""Part of `depensation-mechanisms`: which actions together give Cultus Lake an even chance of its target by 2050?"""

from itertools import combinations
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm import Scenario, published_table
from experiments import Findings, compare_cases, figures
from experiments.studies.cultus_actions import EGGS, FISHERY, LAKE, OCEAN, PRESPAWN, today, without
from experiments.studies.cultus_evidence import MAIN_FIT
from experiments.studies.headline_risks import chances

__all__ = ["add_target"]

TARGET, YEAR = 7000, 2050
MOST_COUNTED = published_table("cultus_years")["escapement"].max()
STRENGTH, KINDER_OCEAN = 0.5, 0.25
"""The share of each hazard that an action removes, and the share of the ocean's that a kinder one lacks."""
ACTIONS = {LAKE: "lake", EGGS: "eggs", PRESPAWN: "pre-spawn deaths", FISHERY: "fishery"}
NOTHING = "nothing"
_AT_TARGET = {"of": "natural_spawners", "window": 4, "at_least": TARGET, "by": YEAR}
MEASURES = {"reached": _AT_TARGET, "held": _AT_TARGET | {"over_years": "last"}}


def stock(fit: str = MAIN_FIT) -> Scenario:
    base = today(fit)
    return base.with_values({"years": YEAR + 1 - base.first_year, "measures": MEASURES}).as_description()


def combined(quick: bool, precision: float | None = None, **how: Any) -> pd.DataFrame:
    """Each set of actions, with and without a kinder ocean. Those near an even chance are run to any `precision`."""
    sets = [own for size in range(len(ACTIONS) + 1) for own in combinations(ACTIONS, size)]
    cases, labels = {}, {}
    for hazards in sets[:: len(sets) - 1] if quick else sets:
        for is_kinder in (False, True):
            shares = dict.fromkeys(hazards, STRENGTH) | ({OCEAN: KINDER_OCEAN} if is_kinder else {})
            name = ", ".join(shares) or "baseline"
            labels[name] = " + ".join(ACTIONS[each] for each in hazards) or NOTHING, is_kinder
            cases[name] = {key: value for each in shares.items() for key, value in without(*each).items()}
    comparison = compare_cases(stock(), {name: changes for name, changes in cases.items() if changes}, **how)
    table = comparison.decision_table([*MEASURES, "extinction"]).drop(columns="on_front")
    table["median_spawners"] = table["case"].map(comparison.trials.groupby("case")["final_spawners"].median())
    largest = comparison.years.groupby(["case", "trial"])["spawners"].max()
    table["past_the_record"] = table["case"].map((largest > MOST_COUNTED).groupby("case").mean())
    table[["actions", "kinder_ocean"]] = [labels[name] for name in table["case"]]
    table = table.astype({"kinder_ocean": bool}).assign(trials_for_chances=how["trials"])
    done: list[int] = []
    while precision and len(rows := undecided(table).index.difference(done)):
        done.append(row := rows[0])
        found = chances(stock().with_changes(cases[table.at[row, "case"]]), precision, **how)
        for measure in (*MEASURES, "extinction"):
            table.loc[row, [measure, f"{measure}_low", f"{measure}_high", "trials_for_chances"]] = list(
                found.loc[measure]
            )
    return table.drop(columns="case")


def undecided(table: pd.DataFrame) -> pd.DataFrame:
    """The least sets that the verdicts would quote, and the least that may yet reach the target."""
    by_ocean = [own for _, own in table.groupby("kinder_ocean")]
    return pd.concat(least_sets(own, measure) for own in by_ocean for measure in ("reached_high", *MEASURES))


def _actions(label: str) -> set[str]:
    return set(label.split(" + ")) - {NOTHING}


def least_sets(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The sets with an even chance or better, from which no action can be dropped."""
    enough = table[table[measure] >= 0.5]
    sets = [_actions(each) for each in enough["actions"]]
    return enough.loc[[not any(other < own for other in sets) for own in sets]]


def verdict(table: pd.DataFrame, is_kinder: bool) -> str:
    own = table[table["kinder_ocean"] == is_kinder]

    def chance(row: pd.Series, measure: str) -> str:
        return f"{row['actions']}, {row[measure]:.0%} ({row[f'{measure}_low']:.0%} to {row[f'{measure}_high']:.0%})"

    def least(measure: str) -> str:
        if (sets := least_sets(own, measure)).empty:
            return f"no set does, and the best is {chance(own.loc[own[measure].idxmax()], measure)}"
        words = f"the least sets are {'; '.join(chance(row, measure) for _, row in sets.iterrows())}"
        clear = [_actions(each) for each in own.loc[own[f"{measure}_low"] >= 0.5, "actions"]]
        doubtful = [
            each
            for each in own.loc[own[f"{measure}_high"] > 0.5, "actions"]
            if not any(other <= _actions(each) for other in clear)
        ]
        return (
            f"{words}. These trials cannot tell from an even chance: {'; '.join(doubtful)}"
            if doubtful
            else words
        )

    ocean = f"With {KINDER_OCEAN:.0%} less hazard at sea" if is_kinder else "With the ocean as it is"
    return (
        f"{ocean}, and half of each named hazard removed: for an even chance of reaching {TARGET:,} by {YEAR}, "
        f"{least('reached')}. For an even chance of being there in {YEAR}, {least('held')}."
    )


def sizes_of_the_actions(survivals: pd.Series) -> str:
    """Given each stage's, in a median year."""
    shares = dict.fromkeys(ACTIONS, STRENGTH) | {OCEAN: KINDER_OCEAN}
    steps = [
        f"{name.lower()}, {survivals[name]:.1%} to {survivals[name] ** (1 - share):.0%}"
        for name, share in shares.items()
    ]
    return f"These actions are very large, and unequal. They raise survival as follows: {'; '.join(steps)}."


def add_target(
    found: Findings, quick: bool, survivals: pd.Series, precision: float | None, **how: Any
) -> None:
    found.tables["target"] = table = combined(quick, precision, **how)
    found.heading(f"An even chance of {TARGET:,} by {YEAR}")
    found.text(
        f"The target of Fisheries and Oceans Canada is a four-year mean of {TARGET:,} spawners (Selbie et al. 2022). "
        "Only natural-born ones count here. A trial has reached it if any such mean up to 2050 does, which one very "
        "good year can bring about, and is there in 2050 if the last one does. Actions begin in 2023, and the "
        "hatchery keeps its rules, so its fry share any relief in the lake. Only one strength is tried, on the main "
        "fit. Chances have their 95% Monte Carlo intervals, and in a full run the least sets have more trials than "
        "the others. All trials reuse the fit's 400 draws, and other draws could move a chance by about 3 points more."
    )
    found.conclude(*(verdict(table, is_kinder) for is_kinder in (False, True)))
    found.conclude(sizes_of_the_actions(survivals))
    if len(enough := table[table["reached"] >= 0.5]):
        found.text(
            f"Under the sets that reach the target, {enough['past_the_record'].min():.0%} to "
            f"{enough['past_the_record'].max():.0%} of the trials pass the largest escapement ever counted, "
            f"{MOST_COUNTED:,.0f}. Such broods are beyond the range to which the lake is calibrated, and in very good "
            "years its winter survival is clamped at 100%. That bears more on being there in 2050 than on first "
            "reaching it."
        )
    found.show("target", chances_figure(table))


@figures.styled
def chances_figure(table: pd.DataFrame) -> Figure:
    order = list(table[~table["kinder_ocean"]].sort_values("reached")["actions"])
    figure, panels = figures.new_figure(
        f"Which hazards must be halved for an even chance of {TARGET:,}?",
        1,
        2,
        2 + 0.27 * len(order),
        sharey=True,
    )
    for axes, measure, title in zip(
        panels, MEASURES, (f"Reached by {YEAR}", f"There in {YEAR}"), strict=True
    ):
        for (is_kinder, own), marker in zip(table.groupby("kinder_ocean"), "os", strict=True):
            places = [order.index(each) + 0.25 * is_kinder - 0.12 for each in own["actions"]]
            bars = [own[measure] - own[f"{measure}_low"], own[f"{measure}_high"] - own[measure]]
            label = "A kinder ocean" if is_kinder else "The ocean as it is"
            axes.errorbar(
                own[measure], places, xerr=bars, fmt=marker, markersize=4, elinewidth=1, label=label
            )
        axes.axvline(0.5, color="grey", linestyle="--", linewidth=1)
        axes.set(title=title, xlabel="Chance, with its 95% interval", xlim=(-0.03, 1.03))
        figures.percent_axis(axes, "x")
    panels[0].set_yticks(range(len(order)), order)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
