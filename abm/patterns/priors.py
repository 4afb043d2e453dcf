"""The keys that are fitted, and the unit cube in which the sampler moves among their values."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.individual.broods import is_simulated
from abm.scenarios.factors import is_date
from abm.scenarios.idle.findings import findings
from abm.scenarios.keys import MISSING, is_about_the_run, look_up
from abm.scenarios.ranges import Range, ends_in
from abm.scenarios.scenario import Scenario
from agents.errors import InputError, nearest, option

MOST_KEYS = 12
ERROR = "error."
"""Before a quantity's name, the key of a further error in it: an SD of its log, on top of the table's CVs."""


class Priors:
    """Each key is equally likely to be anywhere in its range, or in the log of it.

    A range that lies above 0 is laid out on a log scale either way. Keys that multiply each other then trade off along
    straight lines, which a sampler and an emulator both follow well.
    """

    def __init__(self, given: Mapping[str, Any], lake: Scenario, quantities: Collection[str]) -> None:
        """`lake` is the calibrated scenario, on which the keys act as changes."""
        if not isinstance(given, Mapping):
            raise InputError('fit must give each key its range, as in {"lake.winter_hazard": (0, 2)}.')
        ranges = {key.removeprefix("changes."): ends for key, ends in given.items()}
        self.of_model = [key for key in ranges if not key.startswith(ERROR)]
        if not self.of_model or len(ranges) > MOST_KEYS:
            raise InputError(
                f"A fit needs from 1 to {MOST_KEYS} keys, and one must be the scenario's, "
                f"such as {option('fit', 'lake.winter_hazard=0:2')}."
            )
        self.keys = list(dict.fromkeys([*self.of_model, *ranges]))
        self.ranges = {key: _range(key, ranges[key], lake, quantities) for key in self.keys}
        ends = np.array([own.ends for own in self.ranges.values()])
        self._is_logged = ends[:, 0] > 0
        self._start, end = np.where(self._is_logged, np.log(np.maximum(ends.T, 1e-300)), ends.T)
        self._width = end - self._start
        self._tilt = self._width * (self._is_logged & [not own.is_log for own in self.ranges.values()])
        self._is_whole = np.array([own.is_whole for own in self.ranges.values()])
        self._limits = np.array([(own.low, own.high) for own in self.ranges.values()]).T

    def __len__(self) -> int:
        return len(self.keys)

    def values_at(self, points: NDArray) -> NDArray:
        """For rows of points in the cube, or of their first columns."""
        some = slice(points.shape[-1])
        at = self._start[some] + self._width[some] * points
        values = np.where(self._is_logged[some], np.exp(np.minimum(at, 700)), at)
        return np.clip(np.where(self._is_whole[some], np.rint(values), values), *self._limits[:, some])

    def changes_at(self, point: NDArray) -> dict[str, Any]:
        values = self.values_at(point[: len(self.of_model)]).tolist()
        return {
            key: round(value) if self.ranges[key].is_whole else value
            for key, value in zip(self.of_model, values, strict=True)
        }

    def point_of(self, values: Mapping[str, float]) -> NDArray:
        """The other way. A key that is not given is in the middle."""
        given = np.array([values.get(key, np.nan) for key in self.keys], float)
        at = np.where(self._is_logged, np.log(np.maximum(given, 1e-300)), given)
        return np.clip(np.nan_to_num((at - self._start) / self._width, nan=0.5), 0, 1)

    def log_density(self, points: NDArray) -> NDArray:
        return np.where(((points >= 0) & (points <= 1)).all(axis=1), points @ self._tilt, -np.inf)

    def shares(self, key: str, values: NDArray) -> NDArray:
        """The prior's chance of being below each value."""
        low, high = self.ranges[key].ends
        return (
            np.log(values / low) / np.log(high / low)
            if self.ranges[key].is_log
            else (values - low) / (high - low)
        )


def _range(key: str, given: Any, lake: Scenario, quantities: Collection[str]) -> Range:
    if key.startswith(ERROR):
        if (quantity := key.removeprefix(ERROR)) not in quantities:
            raise InputError(f"{key} names no quantity of the table.{nearest(quantity, quantities)}")
        low, high, is_log = ends_in(key, given, None)
        if low < 0:
            raise InputError(f"{key} is an SD, so its range cannot begin below 0.")
        return Range(low, high, is_log, is_whole=False)
    if is_about_the_run(key) or not is_simulated(key):
        raise InputError(
            f"{key} cannot be fitted: each brood is simulated alone, from its spawners to its smolts."
        )
    if (value := look_up(lake, key)) is MISSING:
        lake.with_values({key: 1})  # It raises, with the nearest key.
    if type(value) not in (int, float):
        raise InputError(f"{key} is not one of this scenario's numbers, so it cannot be fitted.")
    low, high, is_log = ends_in(key, given, None if is_date(lake, key) else value)
    found = Range.of(f"changes.{key}", {"low": low, "high": high, "log": is_log}, lake)
    reasons = [findings(lake.with_changes({key: end})).get(f"changes.{key}") for end in (low, high)]
    if all(reason and not reason.is_partial for reason in reasons):
        raise InputError(f"{key} cannot be fitted, since it has no effect: {reasons[0] and reasons[0].why}")
    return found
