"""What the studies of many generations share: Cultus Lake with its levels held, and its results by generation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm import load_scenario
from experiments import paired_difference, run

__all__ = [
    "EASED",
    "LEVELS_HELD",
    "NO_HATCHERY",
    "WHAT_EASED_MEANS",
    "by_generation",
    "factor",
    "with_interval",
]

EASED = {"lake.predation": 0.25, "spawning.prespawn_mortality": 0.1, "fishery.harvest_rate": 0}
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
    """The geometric mean over paired trials of one count over another, each plus one, with its 95% interval."""
    mean, low, high = np.exp(paired_difference(np.log1p(fish) - np.log1p(usual)))
    return mean, low, high


def with_interval(estimate: Iterable[float], style: str = ".2f") -> str:
    mean, low, high = estimate
    return f"{mean:{style}} ({low:{style}} to {high:{style}})"
