"""A chance of the fish, estimated with the help of their twins on the aggregate engine: a control variate.

A prediction is made from each twin. Many twins give its mean almost exactly, so the fish need only show how far it is
off. A trial's prediction is fitted to other trials alone, so poor twins cost precision and bring no bias.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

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
    """Of one measure, from each trial of the fish and what its twin predicts. With no twins, nothing is predicted."""

    fish: NDArray
    predicted: NDArray | float = 0.0
    others: NDArray = field(default_factory=lambda: np.zeros(0))
    """The predictions for many other twins."""

    @property
    def by_twins(self) -> bool:
        return len(self.others) > 0

    @property
    def plain(self) -> "Estimate":
        return Estimate(self.fish)

    @property
    def interval(self) -> tuple[float, float, float]:
        """The estimate, and the ends of its 95% interval. A plain yes or no has Wilson's."""
        if len(gaps := self._gaps) < 2 or (not self.by_twins and np.isin(gaps, (0, 1)).all()):
            numbers = describe(gaps, "extinction")
            return numbers["mean"], numbers["low"], numbers["high"]
        mean = float(np.clip(gaps.mean() + (self.others.mean() if self.by_twins else 0), 0, 1))
        margin = float(self._margin(len(gaps)))
        return mean, max(mean - margin, 0), min(mean + margin, 1)

    @property
    def worth(self) -> int:
        """The plain trials that would give as narrow an interval."""
        if not self.by_twins:
            return len(self.fish)
        # This solves the plain `_margin` for the number of trials.
        wanted, plain = (self._margin(len(self.fish)) / Z) ** 2, self.fish.var(ddof=1)
        return round((plain + np.sqrt(plain**2 + 4 * SURPRISES * wanted)) / (2 * wanted))

    def trials_for(self, precision: float) -> float:
        """How many it would take, if the rest are like these. A blank measure takes none."""
        if not half_width(self.interval) > precision:
            return 0
        more = np.geomspace(trials := len(self.fish), 1e9, 2000)
        enough = (
            more[self._margin(more * len(self._gaps) / trials) <= precision] if len(self._gaps) > 1 else ()
        )
        return max(min(enough, default=2 * trials), trials + 1)

    def less(self, other: "Estimate") -> tuple[float, float, float]:
        """Its difference from that of another case on the same trials, with the 95% interval."""
        gaps = _combined([self, other], (1, -1))
        if len(gaps._gaps) < 2 or (not gaps.by_twins and np.isin(gaps._gaps, (-1, 0, 1)).all()):
            return paired_difference(gaps.fish, "extinction")
        is_whole = len(gaps._gaps) == len(self.fish)
        mean = self.interval[0] - other.interval[0] if is_whole else float(gaps._gaps.mean())
        margin = float(gaps._margin(len(gaps._gaps)))
        return mean, mean - margin, mean + margin

    @property
    def _gaps(self) -> NDArray:
        gaps = self.fish - self.predicted
        return gaps[np.isfinite(gaps)]

    def _margin(self, trials: NDArray | int) -> NDArray:
        of_twins = self.others.var() / len(self.others) if self.by_twins else 0
        return Z * np.sqrt(self._gaps.var(ddof=1) / trials + SURPRISES / trials**2 + of_twins)


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    """Over some stocks."""
    return _combined(estimates, [1 / len(estimates)] * len(estimates))


def _combined(estimates: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """A weighted sum. Each had the same further twins, as far as it had any."""
    pairs = list(zip(estimates, weights, strict=True))
    shared = min((len(own.others) for own in estimates if own.by_twins), default=0)
    others = sum((weight * own.others[:shared] for own, weight in pairs if own.by_twins), np.zeros(shared))
    fish = sum((weight * own.fish for own, weight in pairs), np.zeros(len(estimates[0].fish)))
    return Estimate(fish, sum(weight * own.predicted for own, weight in pairs), others)


def half_width(interval: tuple[float, float, float]) -> float:
    """The longer arm."""
    mean, low, high = interval
    return max(mean - low, high - mean)


def estimated(fish: NDArray, twins: NDArray, others: NDArray) -> Estimate:
    """`twins` has a row of predictors for each trial of the fish, and `others` one for each further twin.

    It is the plain mean unless the twins narrow its interval by enough to matter.
    """
    if not np.isfinite(fish).all():
        return Estimate(fish)
    fit = _logistic if np.isin(fish, (0, 1)).all() else _linear
    folds, predicted, of_others = np.arange(len(fish)) % _FOLDS, np.empty(len(fish)), np.zeros(len(others))
    for fold in range(min(_FOLDS, len(fish))):
        own = folds == fold
        predict = fit(twins[~own], fish[~own])
        predicted[own] = predict(twins[own])
        of_others += own.mean() * predict(others)
    found = Estimate(fish, predicted, of_others)
    is_narrower = (found.plain._margin(len(fish)) / found._margin(len(fish))) ** 2 > _LEAST_GAIN
    return found if is_narrower else found.plain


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


def longer_arms(table: pd.DataFrame) -> pd.Series:
    return np.maximum(table["mean"] - table["low"], table["high"] - table["mean"])


def shortfall(table: pd.DataFrame | None) -> list[str]:
    """A warning, if the trials ran out before every chance was known as well as was asked."""
    if table is None or (short := table[longer_arms(table) > table["precision"] + 1e-12]).empty:
        return []
    worst = short.loc[longer_arms(short).idxmax()]
    return [
        f"The precision of {worst['precision']:g} was not reached in the {worst['trials']:,} trials that were allowed. "
        f"The widest interval, that of {worst['measure']}, is {longer_arms(short).max():.3f} either way."
    ]


def best_known(
    runs: pd.DataFrame, measure: str, scenario: Scenario, estimates: pd.DataFrame | None = None
) -> dict[str, float]:
    """A measure as `describe` gives it from some trials, with the mean and interval of any table of `estimates`."""
    numbers = describe(of_each_trial(runs, measure), kind_of(measure, scenario.measures))
    if estimates is not None and len(own := estimates[estimates["measure"] == measure]):
        numbers |= own.iloc[0][["mean", "low", "high"]].to_dict()
    return numbers
