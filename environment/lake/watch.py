"""The numbers and sizes of expected broods in some weeks of their lake year, as a survey with no error finds them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from agents.dates import WEEKS
from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled
from environment.lake.rules import last_day_of_lake_week

FISH, MEAN_G, MEAN_MM, WEIGHT_CV = range(4)
LEAVING = WEEKS + 1
"""In place of a week: the fry that leave as the lake year ends."""


class Watch:
    """`seen` has, by the weeks that have been lived, a row of those four measures for each brood."""

    def __init__(self, weeks: Iterable[int], holdover_share: float) -> None:
        self.weeks, self._holdover_share = sorted({*weeks, WEEKS}), float(holdover_share)
        self.seen: dict[int, list[NDArray]] = {week: [] for week in (*self.weeks, LEAVING)}

    def look(
        self, week: int, fry: NDArray, length_mm: NDArray, body_mm: NDArray, emergence_day: NDArray
    ) -> None:
        """The arrays are of broods by kinds. `body_mm` is the length that goes with a fry's weight."""
        if week in self.seen:
            is_out = emergence_day <= last_day_of_lake_week(week - 1)
            self.seen[week].append(_measures(fry, length_mm, body_mm, is_out, 0.0))
            if week == WEEKS:
                self.seen[LEAVING].append(_measures(fry, length_mm, body_mm, is_out, self._holdover_share))


@compiled
def _measures(fry: NDArray, length: NDArray, body: NDArray, is_out: NDArray, staying: float) -> NDArray:
    """Of the fry that are out of the gravel, less a share that stay, by the odds of `fry_odds_of_staying`."""
    found, fish = np.empty((len(fry), 4)), np.empty(len(is_out))
    for brood in range(len(fry)):
        grams = GRAMS_PER_CUBIC_MM * body[brood] ** 3
        fish[:] = fry[brood] * is_out
        if staying:
            stays = fish / grams**2
            fish -= np.minimum(stays * (staying * fish.sum() / max(stays.sum(), 1e-300)), fish)
        total = mm = g = squares = 0.0
        for kind in range(len(fish)):
            total, mm = total + fish[kind], mm + fish[kind] * length[brood, kind]
            g, squares = g + fish[kind] * grams[kind], squares + fish[kind] * grams[kind] ** 2
        found[brood, FISH], found[brood, MEAN_G], found[brood, MEAN_MM] = total, g / total, mm / total
        found[brood, WEIGHT_CV] = np.sqrt(max(squares / total / (g / total) ** 2 - 1, 0.0))
    return found
