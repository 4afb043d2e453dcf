"""Monte Carlo intervals: how well a number of trials fixes a mean, a median, or a difference between two cases."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtr, stdtrit

from abm.scenarios.measures import BUILT_IN, CLOSED_YEARS, OF_STOCK, TOTAL_CATCH, Measure
from environment.processes.declarations import DEATHS

Z = 1.959964
_TAIL = 0.025
_SHARES = {
    *(
        name
        for name in BUILT_IN
        if name.startswith(("objective", "extinction", "harvest_rate", "hatchery_share"))
    ),
    *(CLOSED_YEARS, "detected"),
}
AMOUNT = "(amount)"
"""The kind of a measure that is no share. If it is never below 0, neither is its interval."""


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
    """Of a built-in measure, for all the stocks or for one."""
    return measure.partition(OF_STOCK)[0] in _SHARES and not measure.endswith(f".{DEATHS}")


def kind_of(measure: str, own: Mapping[str, Measure]) -> str:
    """The name by which to `describe` a measure: for one of the user's `own`, one that stands for its kind."""
    if measure not in own or own[measure].function:
        return measure
    return "extinction" if own[measure].is_yes_or_no else "harvest_rate" if own[measure].is_share else AMOUNT


def _is_yes_or_no(values: NDArray, measure: str, outcomes: tuple[int, ...]) -> bool:
    """A function of the user's is taken to be one if it has no other `outcomes`."""
    kind = measure.partition(OF_STOCK)[0]
    is_own = bool(measure) and kind not in (*BUILT_IN, TOTAL_CATCH, AMOUNT) and not is_own_result(measure)
    return kind == "extinction" or (is_own and bool(np.isin(values, outcomes).all()))


def describe(values: Any, measure: str) -> dict[str, float]:
    """One measure over some trials. A yes or no has Wilson's interval, which holds up at 0 and 1."""
    is_yes_or_no = np.asarray(values).dtype == bool
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    is_yes_or_no = is_yes_or_no or _is_yes_or_no(values, measure, (0, 1))
    if not (n := len(values)):
        return dict.fromkeys(("mean", "low", "high", "p20", "p80"), np.nan) | {"trials": 0, "median": np.nan}
    mean = centre = values.mean()
    # A mean over several stocks is no longer a yes or a no, and has Wilson's interval only if it never varies.
    if is_yes_or_no and (np.isin(values, (0, 1)).all() or not np.ptp(values)):
        centre = (mean + Z**2 / (2 * n)) / (1 + Z**2 / n)
        margin = Z * np.sqrt(mean * (1 - mean) / n + Z**2 / (4 * n**2)) / (1 + Z**2 / n)
    else:
        margin = stdtrit(n - 1, 0.975) * values.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    low, high = centre - margin, centre + margin
    if is_share(measure) or is_yes_or_no:
        low, high = np.clip(low, 0, mean), np.clip(high, mean, 1)
    elif measure == AMOUNT and values.min() >= 0:
        low = np.maximum(low, 0)
    p20, median, p80 = np.quantile(values, [0.2, 0.5, 0.8])
    return {"mean": mean, "low": low, "high": high, "p20": p20, "p80": p80, "trials": n, "median": median}


def paired_difference(gaps: Any, measure: str = "") -> tuple[float, float, float]:
    """The mean of each trial's difference between two cases, and the ends of its 95% interval.

    A yes or no may differ in few trials or none. Its interval is worked out as if one more had gone each way, so
    that it never claims certainty.
    """
    gaps = np.asarray(gaps, float)
    gaps = gaps[np.isfinite(gaps)]
    if len(gaps) and _is_yes_or_no(gaps, measure, (-1, 0, 1)):
        padded = np.append(gaps, [-1, 1])
        margin = Z * padded.std() / np.sqrt(len(padded))
        mean, low, high = gaps.mean(), padded.mean() - margin, padded.mean() + margin
    else:
        mean, low, high = map(describe(gaps, "").__getitem__, ("mean", "low", "high"))
    return (mean, np.clip(low, -1, mean), np.clip(high, mean, 1)) if is_share(measure) else (mean, low, high)


def median_interval(values: Any) -> tuple[float, float, float]:
    """The median, and the ends of an interval that holds it at least 19 times in 20, whatever the distribution.

    The ends are two of the values, picked by rank. They are NaN with fewer than six.
    """
    values = np.asarray(values, float)
    values = np.sort(values[np.isfinite(values)])
    if not (n := len(values)):
        return np.nan, np.nan, np.nan
    rank = int((bdtr(np.arange(n // 2), n, 0.5) <= _TAIL).sum())
    low, high = (values[rank - 1], values[-rank]) if rank else (np.nan, np.nan)
    return float(np.median(values)), float(low), float(high)


def clear_direction(higher: int, lower: int) -> int:
    """1 or -1 if so many more trials went one way than chance explains, and otherwise 0: the sign test, at 5%."""
    is_clear = higher + lower > 0 and bdtr(int(min(higher, lower)), int(higher + lower), 0.5) <= _TAIL
    return int(np.sign(higher - lower)) if is_clear else 0


class PairedMedian(NamedTuple):
    """The median of the trials' differences, its 95% interval, and the number of trials that went each way."""

    median: float
    low: float
    high: float
    higher: int
    lower: int
    same: int

    @property
    def direction(self) -> int:
        """1 for a clear rise, -1 for a clear fall, and otherwise 0. It is the sign test of the trials that differ,
        so it can be clear where most trials tie and the median is 0."""
        return clear_direction(self.higher, self.lower)


def paired_median(gaps: Any, *, tie: float = 0) -> PairedMedian:
    """Each trial's difference between two cases, summed up by rank, so that one wild trial counts only once.

    A difference smaller than `tie` counts as none. Blank ones are left out.
    """
    gaps = np.asarray(gaps, float)
    gaps = gaps[np.isfinite(gaps)]
    gaps = np.where(abs(gaps) < tie, 0, gaps)
    return PairedMedian(*median_interval(gaps), *(int(way.sum()) for way in (gaps > 0, gaps < 0, gaps == 0)))
