"""Can run timing evolve fast enough to escape a warming river, and does a fishery on one end of the run help?"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from environment import Fish, Now, Process
from experiments import Findings, figures, paired_difference, paired_median, summarise
from experiments.studies.long_futures import LEVELS_HELD, against, by_generation, with_interval

USUAL_HERITABILITY = 0.22
"""The median of salmonid traits (Carlson & Seamons 2008)."""
WARMING = 0.32
CAP = 200
OTHER_CURVES = {
    "with no bias": (493, 4.3),
    "with a median bias of 5": (712, 3.1),
    "with a prior on the steepness that is flat in the log up to 1,000": (518, 8.4),
}
"""The midpoint and the steepness of pre-spawn death, as `sockeye validate` fits them under other priors."""
CURVE_KEYS = ("half_death_degree_days", "odds_per_100_degree_days")
STEEPNESS = (3.6, 1.4, 86)
"""That of the usual curve, with its 95% interval."""


class OneEnd(Process):
    """The fisheries take their usual share, nearly all from the half of the run that enters the river first or last."""

    early: bool

    def exposure_to_fishing(self, fish: Fish, usual: NDArray, now: Now) -> ArrayLike:
        is_early = fish.entry_day < fish.mean(fish.entry_day)
        return usual * np.where(is_early == self.early, 1, 0.05)


def heritable(heritability: float) -> dict[str, Any]:
    return {f"traits.{name}.heritability": heritability for name in ("arrival_day", "strait_delay")}


FIXED, EVOLVING = "No evolution", f"Heritability {USUAL_HERITABILITY}"
FAST_FIXED, FAST_EVOLVING = f"{FIXED}, twice the warming", f"{EVOLVING}, twice the warming"
FAST = {"temperature.warming_per_decade": 2 * WARMING}
CASES: dict[str, dict[str, Any]] = {
    FIXED: {},
    EVOLVING: heritable(USUAL_HERITABILITY),
    "Heritability 0.5": heritable(0.5),
    FAST_FIXED: FAST,
    FAST_EVOLVING: FAST | heritable(USUAL_HERITABILITY),
}
FISHERIES = {"Fishing the early half": True, "Fishing the late half": False}
MEASURES = {
    "later_days": "River entry, in days\nlater than at first",
    "in_river_c": "Temperature met in the river (C)",
    "deaths": "Die en route or before spawning",
}


def study(quick: bool = False, **how: Any) -> Findings:
    how.setdefault("trials", 6 if quick else 60)
    generations = 8 if quick else 19
    cases = CASES | {
        name: CASES[EVOLVING] | {"mechanisms.one_end": OneEnd(early=early)}
        for name, early in FISHERIES.items()
    }
    curves = {
        name: pd.Series(curve, CURVE_KEYS)
        for name, curve in list(OTHER_CURVES.items())[: 1 if quick else None]
    }
    other_curves = {
        f"{case}, {name}": CASES[case] | dict(curve.add_prefix("temperature."))
        for name, curve in curves.items()
        for case in (FIXED, EVOLVING)
    }
    runs = {
        name: measured(
            by_generation({"temperature.enabled": True} | keys, generations, max_agents=CAP, **how)
        )
        for name, keys in (cases | other_curves).items()
    }
    summary = summarise(
        pd.concat(runs, names=["case"]).reset_index(), ["case", "generation"], [*MEASURES, "natural_spawners"]
    )
    first, last = (
        {name: own.xs(generation, level="generation") for name, own in runs.items()}
        for generation in (1, generations)
    )

    found = Findings(
        "Can run timing evolve away from a warming river?",
        f"Cultus Lake from 2023 to {2022 + 4 * generations}, with the hatchery, in {how['trials']:,} paired trials.",
    )
    found.tables = {"evolving-timing": summary}
    found.conclude(
        *(outcome(name, first[name], last[name]) for name in CASES),
        f"With a heritability of {USUAL_HERITABILITY} and with none, the last generation's natural-born spawners have "
        f"{against(last[EVOLVING]['natural_spawners'], last[FIXED]['natural_spawners'])}.",
        *(under_another_curve(name, curve, last) for name, curve in curves.items()),
        *(fishery_in_words(name, last[name], last[EVOLVING]) for name in FISHERIES),
    )
    found.doubt(
        "Selection rests on how steeply early entry kills, which nine years of carcasses hardly fix: the odds rise "
        "{}-fold for each 100 degree-days, with a 95% interval of {} to {}. ".format(*STEEPNESS)
        + "Those years differ in much besides their dates, so the date may not be the cause at all."
    )
    found.show(
        "timing",
        timing_figure(summary[summary["case"].isin(list(cases))]),
        "Means over the runs that still have fish, with 95% Monte Carlo intervals.",
    )
    found.heading("The method")
    found.bullets(
        [
            f"The river warms by {WARMING} C a decade, as it did in 1941-2006. Cultus fish enter it after its "
            "summer peak, so later is cooler, and leaves fewer days to wait before spawning. Arrival on the "
            "coast and the wait in the strait are heritable, and the spawning date is not.",
            "The run begins with the timing of 1996-2001. The model does not know why it became early then, and "
            "puts no cost on entering late but the fisheries'. If that cause persists or grows, evolution gains "
            "less than it does here.",
            "Pre-spawn death is calibrated to Cultus's own carcasses, which are assumed to overstate its odds by a "
            "median factor of 2. Broodstock are taken at the fence, and so escape most of the selection.",
            "A fishery on one end takes the same share of the run as the usual one, which fishes it evenly.",
            LEVELS_HELD,
        ]
    )
    return found


def measured(own: pd.DataFrame) -> pd.DataFrame:
    entry, uncaught = own["temperature.entry_day"], own["returns"] - own["catch"] - own["broodstock"]
    return own.assign(
        later_days=entry - entry.groupby("trial").transform("first"),
        in_river_c=own["temperature.in_river_c"],
        deaths=1 - own["spawners"] / uncaught.where(uncaught > 0),
    )


def outcome(name: str, first: pd.DataFrame, last: pd.DataFrame) -> str:
    warmer = paired_difference(last["in_river_c"] - first["in_river_c"])
    verdict = (
        "meets cooler water"
        if warmer[2] < 0
        else "meets warmer water"
        if warmer[1] > 0
        else "meets about the same water"
    )
    return (
        f"{name}: the run {verdict}. It enters {with_interval(paired_difference(last['later_days']), '+z.0f')} "
        f"days later, in water that differs by {with_interval(warmer, '+z.1f')} C. Deaths go from "
        f"{first['deaths'].mean():.0%} to {last['deaths'].mean():.0%}."
    )


def under_another_curve(name: str, curve: pd.Series, last: dict[str, pd.DataFrame]) -> str:
    fixed, evolving = (last[f"{case}, {name}"] for case in (FIXED, EVOLVING))
    return (
        f"If the curve of deaths is fitted {name}, the odds rise {curve['odds_per_100_degree_days']:.1f}-fold for each "
        f"100 degree-days. The evolving run then enters {evolving['later_days'].mean():+.0f} days later, and its "
        f"spawners have {against(evolving['natural_spawners'], fixed['natural_spawners'])}."
    )


def fishery_in_words(name: str, own: pd.DataFrame, even: pd.DataFrame) -> str:
    direction = paired_median(own["natural_spawners"] - even["natural_spawners"]).direction
    verdict = {1: "helps", -1: "hinders", 0: "makes no clear difference"}[direction]
    return (
        f"{name} {verdict}. Against even fishing, it moves the last generation's entry by "
        f"{with_interval(paired_difference(own['later_days'] - even['later_days']), '+z.1f')} days. Its natural-born "
        f"spawners have {against(own['natural_spawners'], even['natural_spawners'])}."
    )


@figures.styled
def timing_figure(summary: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(
        "Does the run move faster than the river warms?", 1, 3, 4.8, sharex=True
    )
    for (measure, label), axes in zip(MEASURES.items(), panels, strict=True):
        for (case, line), marker in zip(
            summary[summary["measure"] == measure].groupby("case", sort=False), "osD^vPX", strict=True
        ):
            (drawn,) = axes.plot(
                line["generation"], line["mean"], marker=marker, markersize=4, markevery=3, label=case
            )
            axes.fill_between(
                line["generation"], line["low"], line["high"], color=drawn.get_color(), alpha=0.12, lw=0
            )
        axes.set(xlabel="Generation", ylabel=label)
    figures.percent_axis(panels[-1])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    study(progress=True).save("evolving-timing")
