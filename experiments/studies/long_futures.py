"""What the studies of many generations share: Cultus Lake with its levels held, and its results by generation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm import load_scenario
from experiments import paired_median, run

__all__ = [
    "EASED",
    "FEWEST_FOR_A_RATIO",
    "LEVELS_HELD",
    "NO_HATCHERY",
    "WHAT_EASED_MEANS",
    "against",
    "by_generation",
    "factor",
    "with_interval",
]

EASED = {"lake.predation": 0.25, "spawning.prespawn_mortality": 0.1, "fishery.harvest_rate": 0}
FEWEST_FOR_A_RATIO = 20
NO_HATCHERY = {"hatchery.last_year": 2022}
WHAT_EASED_MEANS = (
    'With "threats eased", three in four predators are gone, the median pre-spawn mortality is 10% '
    "and nobody fishes."
)
LEVELS_HELD = (
    "The lake and the ocean have good and bad years around today's levels. The drift that the fit finds in those "
    "levels is left out, since over so long a time it would hide all else."
)


def by_generation(changes: Mapping[str, Any], generations: int, **how: Any) -> pd.DataFrame:
    """Each column of `years` for `cultus-today` with some changes, as means by trial and generation, from 1."""
    held = {
        "years": 4 * generations,
        "curve.drift_sd": 0,
        "ocean.drift_sd": 0,
        "tags": {"fry": 0, "smolts": 0, "spawners": 0},
    }
    scenario = load_scenario("cultus-today", held).as_description()
    years = run(scenario, changes=changes, **how).years.drop(columns="stock")
    years["natural_spawners"] = years["spawners"] - years["hatchery_spawners"]
    return years.groupby(
        ["trial", ((years["year"] - scenario.first_year) // 4 + 1).rename("generation")]
    ).mean()


def factor(fish: pd.Series, usual: pd.Series) -> tuple[float, float, float]:
    """The median over paired trials of one count over another, with its 95% interval.

    Trials in which the second count is under `FEWEST_FOR_A_RATIO` are left out, and with most of them out there is no
    ratio.
    """
    ratios = (fish / usual)[usual >= FEWEST_FOR_A_RATIO]
    median, low, high, *_ = paired_median(ratios if 2 * len(ratios) > len(usual) else [])
    return median, low, high


def against(fish: pd.Series, usual: pd.Series) -> str:
    """One count against another over paired trials, in fish, and as a factor if there are enough for one."""
    gaps, ratio = paired_median(fish - usual), factor(fish, usual)
    times = (
        f", and {with_interval(ratio)} times as many by the paired median" if np.isfinite(ratio[1]) else ""
    )
    return (
        f"a median of {fish.median():,.0f} against {usual.median():,.0f}, with more in {gaps.higher} of "
        f"{len(fish)} trials and fewer in {gaps.lower}{times}"
    )


def with_interval(estimate: Iterable[float], style: str = ".2f") -> str:
    mean, low, high = estimate
    return f"{mean:{style}} ({low:{style}} to {high:{style}})"
