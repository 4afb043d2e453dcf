"""What does the whole record say of Cultus Lake's failure, and what would help, with actions of equal strength?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import Findings, compare_cases, figures, paired_median, run, summarise
from experiments.studies.cultus_actions import (
    EGGS,
    FISHERY,
    HAZARDS,
    LAKE,
    OCEAN,
    OTHER_LOSSES,
    PREDATORS,
    PRESPAWN,
    YEARS,
    today,
    without,
)
from experiments.studies.cultus_evidence import DEFENSIBLE, MAIN_FIT, add_conclusions, add_tables
from experiments.studies.cultus_target import add_target
from experiments.studies.headline_risks import chances, in_words, precision_for

STRENGTHS = {0.25: "A quarter", 0.5: "Half", 1.0: "All"}
USUAL_STRENGTH = 0.5
AS_NOW = "As now"
HATCHERY: dict[str, dict[str, Any]] = {
    "End the releases": {"hatchery.enabled": False, "from_year": 2023},
    "Double the releases": {"hatchery.release_factor": 2},
}
"""These remove no hazard, so they are shown for scale and are not ranked."""
FISH = {"final_returns": "Returns", "final_spawners": "Natural-born spawners"}


def study(quick: bool = False, **how: Any) -> Findings:
    precision = precision_for(quick, how)
    trials = how.pop("trials", 6 if quick else 100)
    fewer = max(2 * trials // 5, min(trials, 6))
    others = ["carcasses-unbiased"] if quick else [fit for fit in DEFENSIBLE if fit != MAIN_FIT]
    main = futures(MAIN_FIT, list(STRENGTHS), HATCHERY, trials=trials, **how)
    every = pd.concat([main, *(futures(fit, [USUAL_STRENGTH], {}, trials=fewer, **how) for fit in others)])
    summary = summarise(every, ["fit", "action", "strength"], [*FISH, "extinction", "objective_target"])
    ranks, sizes = ranks_table(every), hazard_sizes(trials, **how)
    medians = summary[summary["fit"] == MAIN_FIT].pivot_table("median", ["action", "strength"], "measure")
    as_now = summary.query("fit == @MAIN_FIT and action == @AS_NOW").set_index("measure")
    risk = (chances(today(MAIN_FIT), precision, **how) if precision else as_now).loc["extinction"]

    found = Findings(
        "What holds Cultus Lake's sockeye down, and what would help?",
        f"Life-cycle fits to 1925-2022, run on fish from 2023 for {YEARS} years. The main fit has {trials:,} paired "
        f"trials and each other has {fewer:,}. Every trial has its own draw of the parameters and of today's fish.",
    )
    found.tables = {"depensation-mechanisms": summary, "ranks": ranks, "hazards": sizes.reset_index()}
    add_conclusions(found)
    found.conclude(
        f"As things are, the last four years have a median of {fish_in_words(medians.loc[AS_NOW, 0])} a year. The "
        f"chance that the natural-born spawners fall under the extinction limit is {in_words(risk)}.",
        *(ranking(strength, medians, ranks) for strength in STRENGTHS),
        where_the_order_holds(ranks),
        "An equal share of each hazard is not an equal effort. Costs and feasibility are unknown, and nobody knows "
        "how to lessen the ocean's. The order mostly follows the size of each hazard, and whether hatchery fish meet "
        "it too.",
    )
    found.doubt(
        "The lake's hazard is learnt mostly from released fry, whose fate wild fry need not share, and the eggs' is "
        "what remains of the losses before the fence. Nothing in the record measures predation. We assume that "
        "predators cause half of the lake's steady hazard, so they and its other losses come out alike by construction."
    )
    found.heading("The actions")
    found.text(
        "A hazard is minus the log of a stage's survival, so halving it takes a survival of 4% to 20%, and one of 64% "
        "to 80%. Each action acts from the broods that are alive in 2023. The hatchery goes on as it has lately been "
        "run. Natural-born spawners include the young of hatchery fish that spawned in the lake. The largest runs are "
        "far beyond any since 1990, and rest on the lake's assumed capacity."
    )
    found.table(sizes.map("{:.2f}".format).reset_index())
    found.show(
        "actions",
        actions_figure(summary[summary["fit"] == MAIN_FIT]),
        f"Yearly means over years {YEARS - 3} to {YEARS}, as medians with the 20th to 80th percentiles of the trials.",
    )
    found.table(actions_table(summary[summary["fit"] == MAIN_FIT]))
    found.text(
        "With half of each hazard removed, each fit gives these medians of returns and natural-born spawners. Every "
        f"row has the first {fewer:,} trials, so that all meet the same good and bad years. Those are enough to order "
        "the actions, which are paired, but not to tell one fit's numbers from another's."
    )
    found.table(fits_table(summarise(every[every["trial"] < fewer], ["fit", "action", "strength"], [*FISH])))
    add_target(found, quick, np.exp(-sizes["median"]), precision, trials=trials, **how)
    add_tables(found)
    return found


def futures(fit: str, strengths: list[float], more: dict[str, dict[str, Any]], **how: Any) -> pd.DataFrame:
    """Each trial's measures, by `action` and `strength`."""
    cases = {(hazard, share): without(hazard, share) for share in strengths for hazard in HAZARDS}
    cases |= {(name, 0.0): changes for name, changes in more.items()}
    labels = {f"{action}, {share}": (action, share) for action, share in cases}
    trials = compare_cases(today(fit), dict(zip(labels, cases.values(), strict=True)), **how).trials
    actions, shares = zip(*(labels.get(case, (AS_NOW, 0.0)) for case in trials["case"]), strict=True)
    return trials.assign(fit=fit, action=actions, strength=shares)


def hazard_sizes(trials: int, **how: Any) -> pd.DataFrame:
    """Each hazard in a median year, over the main fit's draws."""
    at = run(today(MAIN_FIT), {"years": 1}, trials=trials, **how).parameters
    sizes = {
        OCEAN: -np.log(at["ocean.survival"]),
        LAKE: -np.log(at["hatchery.fed_fry_survival"]),
        EGGS: -np.log(at["spawning.egg_survival"]),
        PREDATORS: -np.log(at["hatchery.fed_fry_survival"]) - at["lake.winter_hazard"],
        OTHER_LOSSES: at["lake.winter_hazard"],
        PRESPAWN: -np.log1p(-at["spawning.prespawn_mortality"]),
        FISHERY: -np.log1p(-at["fishery.harvest_rate"]),
    }
    table = pd.DataFrame(sizes).quantile([0.5, 0.2, 0.8]).T
    return table.set_axis(["median", "20th percentile", "80th percentile"], axis=1).rename_axis("hazard")


def ranks_table(trials: pd.DataFrame) -> pd.DataFrame:
    """The actions in order of their median, and whether each beats the next in clearly more of the paired trials."""
    rows = []
    for (fit, strength), own in trials[trials["strength"] > 0].groupby(["fit", "strength"], sort=False):
        for measure in FISH:
            fish = own.pivot_table(measure, "trial", "action", sort=False)
            order = list(fish.median().sort_values(ascending=False, kind="stable").index)
            for rank, (action, runner_up) in enumerate(zip(order, [*order[1:], None], strict=True), 1):
                is_ahead = bool(runner_up) and paired_median(fish[action] - fish[runner_up]).direction > 0
                rows.append((fit, strength, measure, rank, action, is_ahead))
    return pd.DataFrame(
        rows, columns=["fit", "strength", "measure", "rank", "action", "clearly_ahead_of_next"]
    )


def about(fish: float) -> str:
    return f"{float(f'{fish:.2g}'):,.0f}"


def fish_in_words(medians: pd.Series) -> str:
    return f"{about(medians['final_returns'])} returns and {about(medians['final_spawners'])} natural-born spawners"


def ranking(strength: float, medians: pd.DataFrame, ranks: pd.DataFrame) -> str:
    order = ranks.query("fit == @MAIN_FIT and strength == @strength and measure == 'final_spawners'")[
        "action"
    ]
    parts = [
        f"{action.lower()}, "
        + " and ".join(about(medians.loc[action, strength][measure]) for measure in FISH)
        for action in order
    ]
    return (
        f"With {STRENGTHS[strength].lower()} of one hazard removed, the returns and natural-born spawners are: "
        f"{'; '.join(parts)}."
    )


def where_the_order_holds(ranks: pd.DataFrame) -> str:
    own = ranks.query("strength == @USUAL_STRENGTH and measure == 'final_spawners'")
    places = own.pivot_table("rank", "fit", "action")
    first = own[own["rank"] == 1].groupby("action", sort=False)["clearly_ahead_of_next"]
    leaders = "; ".join(
        f"{str(action).lower()} comes first in {len(is_clear)}, and clearly so in {is_clear.sum()}"
        for action, is_clear in first
    )
    return (
        f"By natural-born spawners at half strength, in {len(places)} fits, {leaders}. Deaths before spawning rank "
        f"ahead of predators in {(places[PRESPAWN] < places[PREDATORS]).sum()}, and ahead of the fishery in "
        f"{(places[PRESPAWN] < places[FISHERY]).sum()}."
    )


def actions_table(summary: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (action, strength), own in summary.groupby(["action", "strength"], sort=False):
        of = own.set_index("measure")
        rows.append(
            {"Action": action, "Hazard removed": STRENGTHS.get(strength, "")}
            | {
                name: "{} ({} to {})".format(*map(about, of.loc[measure, ["median", "p20", "p80"]]))
                for measure, name in FISH.items()
            }
            | {"Years at the target of 7,000": f"{of['mean']['objective_target']:.0%}"}
        )
    return pd.DataFrame(rows)


def fits_table(summary: pd.DataFrame) -> pd.DataFrame:
    own = summary[(summary["strength"] == USUAL_STRENGTH) | (summary["action"] == AS_NOW)]
    returns, spawners = (
        own[own["measure"] == measure].pivot_table("median", "fit", "action", sort=False).map(about)
        for measure in FISH
    )
    return (returns + " and " + spawners).rename(index=DEFENSIBLE).reset_index()


@figures.styled
def actions_figure(summary: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "What does removing an equal share of each hazard do?", 1, 2, 4.6, sharey=True
    )
    for axes, (measure, name) in zip(panels, FISH.items(), strict=True):
        own = summary[summary["measure"] == measure]
        for place, (hazard, marker) in enumerate(zip(HAZARDS, "oPXs^vD", strict=True)):
            line = own[own["action"] == hazard]
            bars = [line["median"] - line["p20"], line["p80"] - line["median"]]
            shares = line["strength"] + 0.015 * (place - 3)
            axes.errorbar(
                shares, line["median"], bars, marker=marker, markersize=4, elinewidth=0.8, label=hazard
            )
        axes.axhline(
            own.loc[own["action"] == AS_NOW, "median"].item(), color="grey", linestyle="--", label=AS_NOW
        )
        axes.set(title=name, xlabel="Share of the hazard that is removed")
        axes.set_xticks(list(STRENGTHS), STRENGTHS.values())
        figures.log_axis(axes, with_zero=True)
    panels[0].set(ylabel="Fish a year (log scale)", ylim=(0, 3 * summary["p80"].max()))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    study(progress=True).save("depensation-mechanisms")
