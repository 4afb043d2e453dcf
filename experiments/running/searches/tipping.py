"""Where a measure crosses a level, as the keys move from the low ends of their ranges to the high ends."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import bisect

from agents.errors import InputError
from experiments.running.searches.candidates import Candidates
from experiments.running.searches.question import Level

USUAL_POINTS = 9
_FINEST = {"individual": 1 / 256, "aggregate": 1 / 4096}


class Crossing(NamedTuple):
    """Its places are shares of the way through the ranges."""

    at: float
    low: float
    high: float
    """The ends of its 95% Monte Carlo interval. Either is NaN if it lies beyond the range, or is unknown."""
    rises: bool


class _Curve:
    """The measure less the level, with its interval, at each share that has been tried."""

    def __init__(self, candidates: Candidates, level: Level) -> None:
        self._candidates, self._level = candidates, level
        self.gaps: dict[float, tuple[float, float, float]] = {}

    def add(self, shares: list[float]) -> None:
        candidates, (measure, _, value) = self._candidates, self._level
        wanted = [candidates.space.at(share) for share in shares]
        runs = candidates.run(wanted)
        for share, numbers in zip(shares, wanted, strict=True):
            where = candidates.space.changes(numbers)
            if numbers not in runs:
                raise InputError(f"With {where}: {candidates.refused[numbers]}")
            found = candidates.known(numbers, measure)
            if not found["trials"]:
                raise InputError(f"{measure} is blank in every trial with {where}, so it cannot be followed.")
            self.gaps[share] = found["mean"] - value, found["low"] - value, found["high"] - value

    def side(self, share: float, of_a_tie: int) -> int:
        if share not in self.gaps:
            self.add([share])
        return int(np.sign(self.gaps[share][0])) or of_a_tie

    def is_clear(self, share: float) -> bool:
        _, low, high = self.gaps[share]
        return not low <= 0 <= high

    def doubtful(self, first: float, last: float) -> list[float]:
        """The places between those at which the level lies in the measure's interval, or on its edge."""
        tried = sorted(share for share in self.gaps if first <= share <= last)
        places = [share for share in tried if not self.is_clear(share)]
        for pair in pairwise(tried):
            places += [place for end in (1, 2) if (place := self.between(*pair, end)) is not None]
        return places

    def between(self, first: float, last: float, column: int) -> float | None:
        one, other = self.gaps[first][column], self.gaps[last][column]
        return first + (last - first) * one / (one - other) if one * other <= 0 and one != other else None


def crossings(candidates: Candidates, level: Level, points: int) -> list[Crossing]:
    """Those that an even grid shows, each narrowed by bisection.

    Inside the range, a point counts only if its whole interval is on one side, so that noise makes no crossings.
    """
    curve, grid = _Curve(candidates, level), np.linspace(0, 1, points).tolist()
    curve.add(grid)
    # To reach a level is to cross it, unless the measure can go no lower.
    tie = -1 if min(gap for gap, _, _ in curve.gaps.values()) == 0 else 1
    decided = [share for share in grid if share in (0, 1) or curve.is_clear(share)]
    brackets = [pair for pair in pairwise(decided) if curve.side(pair[0], tie) != curve.side(pair[1], tie)]
    finest = _FINEST[candidates.space.base.run.engine]
    return [_narrowed(curve, first, last, tie, finest) for first, last in brackets]


def _narrowed(curve: _Curve, first: float, last: float, tie: int, finest: float) -> Crossing:
    near = bisect(curve.side, first, last, args=(tie,), xtol=finest)
    tried = sorted(share for share in curve.gaps if first <= share <= last)
    steps = [pair for pair in pairwise(tried) if curve.side(pair[0], tie) != curve.side(pair[1], tie)]
    step = min(steps, key=lambda pair: abs(sum(pair) / 2 - near))
    places = [*step, *curve.doubtful(first, last)]
    # The ends lie between points that may be far apart, so they are tried too.
    curve.add([min(places), max(places)])
    places, is_known = [*step, *curve.doubtful(first, last)], not np.isnan(curve.gaps[first][1])
    low = min(places) if is_known and curve.is_clear(first) else np.nan
    high = max(places) if is_known and curve.is_clear(last) else np.nan
    at = curve.between(*step, 0)
    return Crossing(step[0] if at is None else at, low, high, curve.side(last, tie) > 0)
