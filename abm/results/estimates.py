"""A chance of the fish, estimated with the help of their twins on the aggregate engine: a control variate.

A prediction is made from each twin. Many twins give its mean almost exactly, so the fish need only show how far it is
off. A trial's prediction is fitted to other trials alone, which leaves the estimate unbiased however poor the twins.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from abm.results.intervals import Z, describe, kind_of, paired_difference
from abm.results.measures import of_each_trial
from abm.scenarios.scenario import Scenario

SURPRISES = 2.5
"""Trials that are wholly mispredicted, added to those that were seen. A small sample may have met none."""
COLUMNS = ("measure", "mean", "low", "high", "precision", "trials", "worth", "by_twins")
_LEAST_GAIN = 1.1
_FOLDS = 10
_RIDGE = 0.05
_STEPS = 12


@dataclass(frozen=True)
class Estimate:
    """Of one measure, from each trial of the fish and what its twin predicts."""

    measure: str
    """As `describe` takes it."""
    fish: NDArray
    predicted: NDArray | None = None
    """For each of those trials. It is None if there are no twins."""
    others: NDArray | None = None
    """The predictions for many other twins."""

    @property
    def plain(self) -> tuple[float, float, float]:
        """A share that has never varied has Wilson's interval too, which does not claim that it never will."""
        numbers = describe(self.fish, self.measure if np.ptp(self.fish) else "extinction")
        return numbers["mean"], numbers["low"], numbers["high"]

    @property
    def by_twins(self) -> bool:
        """Whether they narrow the interval by enough to matter."""
        return self.predicted is not None and self._gain > _LEAST_GAIN

    @property
    def _gain(self) -> float:
        _, low, high = self.plain
        return float(((high - low) / 2 / self._margin(len(self.fish))) ** 2)

    @property
    def interval(self) -> tuple[float, float, float]:
        """The estimate, and the ends of its 95% interval."""
        if self.predicted is None or self.others is None or not self.by_twins:
            return self.plain
        mean = float(np.clip((self.fish - self.predicted).mean() + self.others.mean(), 0, 1))
        margin = self._margin(len(self.fish))
        return mean, max(mean - margin, 0), min(mean + margin, 1)

    @property
    def worth(self) -> int:
        """The plain trials that would give as narrow an interval."""
        if not self.by_twins:
            return len(self.fish)
        return round(len(self.fish) * self._gain)

    def trials_for(self, precision: float) -> float:
        """How many it would take, if the rest are like these. A blank measure takes none."""
        trials, plain = len(self.fish), half_width(self.plain)
        if not half_width(self.interval) > precision:
            return trials if np.isfinite(self.fish).any() else 0
        # With no spread, an interval narrows as the trials do, and not as their root.
        needed = trials * (plain / precision) ** (2 if np.nanvar(self.fish) else 1)
        more = np.geomspace(trials, max(needed, trials), 200)
        enough = more[self._margin(more) <= precision] if self.predicted is not None else ()
        return max(min([needed, *enough]), trials + 1)

    def less(self, other: "Estimate") -> tuple[float, float, float]:
        """Its difference from that of another case on the same trials, with the 95% interval."""
        plain = paired_difference(self.fish - other.fish, self.measure)
        if self.predicted is None or other.predicted is None or self.others is None or other.others is None:
            return plain
        both = min(len(self.others), len(other.others))
        gaps = Estimate(
            self.measure,
            self.fish - other.fish,
            self.predicted - other.predicted,
            self.others[:both] - other.others[:both],
        )
        if not (margin := gaps._margin(len(self.fish))) < half_width(plain):
            return plain
        mean = self._unclipped(both) - other._unclipped(both)
        return mean, mean - margin, mean + margin

    def _unclipped(self, others: int) -> float:
        assert self.predicted is not None and self.others is not None
        return float((self.fish - self.predicted).mean() + self.others[:others].mean())

    def _margin(self, trials: NDArray | int) -> NDArray:
        assert self.predicted is not None and self.others is not None
        of_fish = (self.fish - self.predicted).var(ddof=1) / trials + SURPRISES / trials**2
        return Z * np.sqrt(of_fish + self.others.var() / len(self.others))


def half_width(interval: tuple[float, float, float]) -> float:
    """The longer arm."""
    mean, low, high = interval
    return max(mean - low, high - mean)


def estimated(measure: str, fish: NDArray, twins: NDArray, others: NDArray) -> Estimate:
    """`twins` has a row of predictors for each trial of the fish, and `others` one for each further twin."""
    if not np.isfinite(fish).all():
        return Estimate(measure, fish)
    fit = _logistic if np.isin(fish, (0, 1)).all() else _linear
    folds, predicted, of_others = np.arange(len(fish)) % _FOLDS, np.empty(len(fish)), np.zeros(len(others))
    for fold in range(min(_FOLDS, len(fish))):
        own = folds == fold
        predict = fit(twins[~own], fish[~own])
        predicted[own] = predict(twins[own])
        of_others += own.mean() * predict(others)
    return Estimate(measure, fish, predicted, of_others)


def _linear(twins: NDArray, fish: NDArray) -> Callable[[NDArray], NDArray]:
    weights = np.linalg.solve(twins.T @ twins + _RIDGE * np.eye(twins.shape[1]), twins.T @ fish)
    return lambda others: np.clip(others @ weights, 0, 1)


def _logistic(twins: NDArray, fish: NDArray) -> Callable[[NDArray], NDArray]:
    """By Newton's method. The ridge keeps the weights finite when the twins are never wrong."""
    weights, ridge = np.zeros(twins.shape[1]), _RIDGE * np.eye(twins.shape[1])
    for _ in range(_STEPS):
        chances = expit(twins @ weights)
        curvature = (twins.T * chances * (1 - chances)) @ twins + ridge
        weights += np.linalg.solve(curvature, twins.T @ (fish - chances) - ridge @ weights)
    return lambda others: expit(others @ weights)


def as_table(estimates: Mapping[str, Estimate], precision: float) -> pd.DataFrame:
    """A row for each chance that has a value."""
    rows = [
        (name, *own.interval, precision, len(own.fish), own.worth, own.by_twins)
        for name, own in estimates.items()
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS)).dropna(subset="mean", ignore_index=True)


def _arms(table: pd.DataFrame) -> pd.Series:
    return np.maximum(table["mean"] - table["low"], table["high"] - table["mean"])


def shortfall(table: pd.DataFrame | None) -> list[str]:
    """A warning, if the trials ran out before every chance was known as well as was asked."""
    if table is None or (short := table[_arms(table) > table["precision"] + 1e-12]).empty:
        return []
    worst = short.loc[_arms(short).idxmax()]
    return [
        f"The precision of {worst['precision']:g} was not reached in the {worst['trials']:,} trials that were allowed. "
        f"The widest interval, that of {worst['measure']}, is {_arms(short).max():.3f} either way."
    ]


def effort_in_words(table: pd.DataFrame, engine: str, each: str = "") -> str:
    """How many trials were run, and what they are worth for the chance that is least well known."""
    worst = table.loc[_arms(table).idxmax()]
    fewest, most = table["trials"].min(), table["trials"].max()
    trials = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    asked = f"For a precision of {worst['precision']:g}, {trials} trials"
    if engine == "aggregate":
        return f"{asked} were run{each}."
    asked, measure, worth = (
        f"{asked} of fish were run{each}.",
        worst["measure"],
        float(f"{worst['worth']:.2g}"),
    )
    if not worst["by_twins"]:
        return (
            f"{asked} Their twins on the aggregate engine did not help with {measure}, which is a plain mean."
        )
    return (
        f"{asked} With their twins on the aggregate engine, {worst['trials']:,} are worth {worth:,.0f} plain ones for "
        f"{measure}. The headline chances are those estimates, and every other figure is of the fish alone."
    )


def best_known(
    runs: pd.DataFrame, measure: str, scenario: Scenario, estimates: pd.DataFrame | None = None
) -> dict[str, float]:
    """A measure as `describe` gives it from some trials, with the mean and interval of any table of `estimates`."""
    numbers = describe(of_each_trial(runs, measure), kind_of(measure, scenario.measures))
    if estimates is not None and len(own := estimates[estimates["measure"] == measure]):
        numbers |= own.iloc[0][["mean", "low", "high"]].to_dict()
    return numbers
