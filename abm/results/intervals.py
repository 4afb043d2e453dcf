"""Monte Carlo intervals: how well a number of trials fixes a mean, or a difference between two cases."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from environment.declarations import DEATHS

_Z = 1.959964


def by_trial(runs: pd.DataFrame, measure: str) -> pd.Series:
    """A measure's independent values. The stocks of one trial are not independent, so they are averaged."""
    has_stocks = "stock" in runs and runs["stock"].nunique() > 1
    return runs.groupby("trial")[measure].mean() if has_stocks else runs[measure]


def is_own_result(column: str) -> bool:
    """Whether a column of years or measures is `PROCESS.RESULT`."""
    return "." in column


def when_absent(column: str) -> float:
    """What a column of years holds for a stock or a year that lacks its process, which then kills nobody."""
    return np.nan if is_own_result(column) and not column.endswith(f".{DEATHS}") else 0


def is_share(measure: str) -> bool:
    shares = ("objective", "extinction", "harvest_rate", "hatchery_share", "detected")
    return measure.startswith(shares) and not is_own_result(measure)


def describe(values: Any, measure: str) -> dict[str, float]:
    """One measure over some trials. A yes or no has Wilson's interval, which holds up at 0 and 1."""
    is_yes_or_no = measure == "extinction" or np.asarray(values).dtype == bool
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if not (n := len(values)):
        return dict.fromkeys(("mean", "low", "high", "p20", "p80"), np.nan) | {"trials": 0, "median": np.nan}
    mean = centre = values.mean()
    if is_yes_or_no:
        centre = (mean + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
        margin = _Z * np.sqrt(mean * (1 - mean) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    else:
        margin = stdtrit(n - 1, 0.975) * values.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    low, high = centre - margin, centre + margin
    if is_share(measure):
        low, high = np.clip(low, 0, mean), np.clip(high, mean, 1)
    p20, median, p80 = np.quantile(values, [0.2, 0.5, 0.8])
    return {"mean": mean, "low": low, "high": high, "p20": p20, "p80": p80, "trials": n, "median": median}


def paired_difference(gaps: Any, measure: str = "") -> tuple[float, float, float]:
    """The mean of each trial's difference between two cases, and the ends of its 95% interval.

    A yes or no may differ in few trials or none. Its interval is worked out as if one more had gone each way, so
    that it never claims certainty.
    """
    gaps = np.asarray(gaps, float)
    gaps = gaps[np.isfinite(gaps)]
    if measure == "extinction" and len(gaps):
        padded = np.append(gaps, [-1, 1])
        margin = _Z * padded.std() / np.sqrt(len(padded))
        mean, low, high = gaps.mean(), padded.mean() - margin, padded.mean() + margin
    else:
        mean, low, high = map(describe(gaps, "").__getitem__, ("mean", "low", "high"))
    return (mean, np.clip(low, -1, mean), np.clip(high, mean, 1)) if is_share(measure) else (mean, low, high)
