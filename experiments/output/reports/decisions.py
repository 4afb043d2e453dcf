"""A decision table in words, for a page or the terminal."""

import numpy as np
import pandas as pd

from abm.results.measures import is_percent
from abm.scenarios.scenario import Scenario
from experiments.output.page import readable
from experiments.output.wording import plain_name

ABOUT_THE_TABLE = "Each figure is the mean that the trials estimate, with its 95% Monte Carlo interval."
ABOUT_THE_FRONT = (
    "The line is the front: no other point does as well on both measures as a point on it. Bars are 95% Monte Carlo "
    "intervals, so the order of points that are close may be luck."
)


def as_measure(value: float, is_share: bool, places: int = 0) -> str:
    """Empty for a blank."""
    if np.isnan(value):
        return ""
    return f"{value:.{places}%}" if is_share else readable(float(f"{value:.3g}"))


def with_interval(row: pd.Series, measure: str, scenario: Scenario) -> str:
    mean, low, high = (
        as_measure(row[measure + end], is_percent(measure, scenario)) for end in ("", "_low", "_high")
    )
    return f"{mean} ({low} to {high})" if low and low != high else mean


def decisions_in_words(table: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Each measure with its interval in one cell, under its plain name."""
    cells = {}
    for name in table:
        if f"{name}_low" in table:
            if table[name].notna().any():
                cells[plain_name(name)] = [with_interval(row, name, scenario) for _, row in table.iterrows()]
        elif table[name].dtype == bool:
            cells[plain_name(name)] = ["yes" if each else "no" for each in table[name]]
        elif not (name.endswith(("_low", "_high")) and name.rpartition("_")[0] in table):
            cells[plain_name(name)] = [
                readable(each) if isinstance(each, float) else each for each in table[name]
            ]
    return pd.DataFrame(cells)
