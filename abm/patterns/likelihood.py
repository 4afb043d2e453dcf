"""How likely the observations are at each point. Their errors are lognormal, and independent."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

from abm.patterns.broods import Broods
from abm.patterns.priors import ERROR, Priors
from abm.tables.observations import QUANTITIES
from environment.surveys.survey import log_sd

Predictor = Callable[[NDArray], NDArray]
"""For rows of points, a row of the logs of what would be seen."""
_IMPOSSIBLE = 1e3
"""The SDs by which a value is taken to miss when there is none, such as the weight of no smolts."""


class Seen:
    """The observations, on the scale of their errors. Half a fish is added to a count, since a lake may give 0."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.quantities = table["quantity"].to_numpy()
        self._added = np.array(
            [0.5 * (name in QUANTITIES and QUANTITIES[name].is_count) for name in self.quantities]
        )
        self.logs, self.sds = self.logs_of(table["value"].to_numpy()), log_sd(table["cv"].to_numpy())

    def logs_of(self, values: NDArray) -> NDArray:
        values = values + self._added
        return np.log(np.where(values > 0, values, np.nan))

    def values_of(self, logs: NDArray) -> NDArray:
        return np.maximum(np.exp(logs) - self._added, 0)


@dataclass(frozen=True)
class Simulator:
    """A `Predictor` that lives the broods, as expected numbers or as fish."""

    broods: Broods
    priors: Priors
    seen: Seen
    has_fish: bool

    def __call__(self, points: NDArray, first_replicate: int = 0) -> NDArray:
        every = (self.priors.changes_at(point) for point in points)
        if self.has_fish:
            values = [
                self.broods.of_fish(changes, number) for number, changes in enumerate(every, first_replicate)
            ]
        else:
            values = list(map(self.broods.expected, every))
        return self.seen.logs_of(np.array(values))


@dataclass(frozen=True)
class Posterior:
    """Called with rows of points, it gives the log of each one's density."""

    predict: Predictor
    priors: Priors
    seen: Seen
    scatter: NDArray = field(default_factory=lambda: np.zeros(1))
    """The variance of each log about its prediction, from chance among the fish and an emulator's error."""

    def __call__(self, points: NDArray) -> NDArray:
        density = self.priors.log_density(points)
        if (is_inside := np.isfinite(density)).any():
            inside = points[is_inside]
            sds = self.sds_at(inside)
            density[is_inside] -= (self._misses(inside, sds) ** 2 / 2 + np.log(sds)).sum(axis=1)
        return density

    def logs_at(self, points: NDArray) -> NDArray:
        return self.predict(points[:, : len(self.priors.of_model)])

    def sds_at(self, points: NDArray) -> NDArray:
        variance = np.tile(self.seen.sds**2 + self.scatter, (len(points), 1))
        for at in range(len(self.priors.of_model), len(self.priors)):
            is_own = self.seen.quantities == self.priors.keys[at].removeprefix(ERROR)
            variance += self.priors.values_at(points)[:, [at]] ** 2 * is_own
        return np.sqrt(variance)

    def best_near(self, start: NDArray, used: NDArray | slice = slice(None)) -> NDArray:
        """The point that fits some of the observations best, by least squares. Any fitted errors stay as they are."""
        size, sds = len(self.priors.of_model), self.sds_at(start[None])

        # Some lakes are rough on a small scale, and a whole number needs a step that reaches the next.
        is_rough = isinstance(self.predict, Simulator) and not self.predict.broods.are_quick
        ranges = list(self.priors.ranges.values())[:size]
        step = np.array(
            [
                min(1.5 / (own.high - own.low), 0.5) if own.is_whole else 1e-2 if is_rough else 1e-3
                for own in ranges
            ]
        )

        def misses(points: NDArray) -> NDArray:
            return self._misses(points, sds)[:, used]

        def slopes(point: NDArray) -> NDArray:
            steps = np.where(point < 0.5, step, -step)
            here, *beside = misses(np.vstack([point, point + np.diag(steps)]))
            return (np.array(beside) - here).T / steps

        inside = np.clip(start[:size], 1e-6, 1 - 1e-6)
        found = least_squares(
            lambda point: misses(point[None])[0],
            inside,
            slopes,
            bounds=(0, 1),
            ftol=2e-3 if is_rough else 1e-4,
            max_nfev=60,
        )
        return np.concatenate([found.x, start[size:]])

    def _misses(self, points: NDArray, sds: NDArray) -> NDArray:
        misses = (self.logs_at(points) - self.seen.logs) / sds
        return np.where(np.isfinite(misses), misses, _IMPOSSIBLE)
