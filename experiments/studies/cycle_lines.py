"""For the study of cyclic dominance: how strong the cycle is in a run of the Adams River."""

from typing import Any

import numpy as np
import pandas as pd

from abm import Scenario
from experiments import run

__all__ = [
    "LAST_YEARS",
    "LOWER_HARVEST",
    "RECORD_YEARS",
    "STILL_CYCLIC",
    "STILL_LARGE",
    "is_kept",
    "line_sizes",
    "outcome",
    "rounded",
    "steady_outcome",
]

LAST_YEARS, RECORD_YEARS = 8, 38
DOMINANT = 1986 % 4
LOWER_HARVEST = 0.5
STILL_CYCLIC = 100
"""The cycle lasts while the dominant line is this many times the off lines."""
STILL_LARGE = 100_000
"""It counts as kept only if the dominant line also has this many spawners."""


def line_sizes(spawners: pd.Series, strong: int = DOMINANT) -> dict[str, float]:
    """Mean log10 spawners of a line and of the two lines before it, and their difference. None counts as 1."""
    logs, after = np.log10(spawners.clip(lower=1)), (spawners.index - strong) % 4
    dominant, off = logs[after == 0].mean(), logs[after >= 2].mean()
    return {"dominant_spawners": dominant, "off_spawners": off, "dominance": dominant - off}


def outcome(spawners: pd.Series) -> dict[str, float]:
    """`line_sizes` at the end, the dominance of whichever line then has most, and 1986's over as long as the record."""
    last = spawners.iloc[-LAST_YEARS:]
    return line_sizes(last) | {
        "dominance_of_any_line": max(line_sizes(last, line)["dominance"] for line in range(4)),
        "dominance_over_record": line_sizes(spawners.iloc[:RECORD_YEARS])["dominance"],
    }


def steady_outcome(scenario: Scenario, **how: Any) -> dict[str, float]:
    """The lines' last sizes when every year is a median one, which shows what the mechanism itself does."""
    ocean = {"survival": scenario.curve.recruits_per_smolt, "survival_sd": 0, "main_age_sd": 0}
    steady = {"curve.sigma": 0, "ocean": ocean, "fishery.forecast_sd": 0}
    how["trials"] = 1
    spawners = run(scenario.with_values(steady).as_description(), **how).years.set_index("year")["spawners"]
    return {name: 10**size for name, size in outcome(spawners).items()}


def is_kept(trials: pd.DataFrame) -> pd.Series:
    return (10 ** trials["dominance"] >= STILL_CYCLIC) & (10 ** trials["dominant_spawners"] >= STILL_LARGE)


def rounded(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"
