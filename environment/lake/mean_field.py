"""The lake's rules applied to expected numbers instead of fish: fast enough to calibrate every trial."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from agents.dates import WEEKS
from agents.emergence import LAST_EMERGENCE_DAY
from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled
from environment.expected import ExpectedProcesses
from environment.lake.lake_year import SUBYEARLING_DAY
from environment.lake.rules import (
    BIOMASS_MG,
    INSHORE,
    OFFSHORE,
    RISK,
    Conditions,
    Lake,
    hazard_at,
    last_day_of_lake_week,
    week_ends,
    weekly_growth,
    weekly_risks,
)


class Kinds(NamedTuple):
    """A brood as kinds of fry: a week of emergence and a vigour, with the share that each kind has."""

    emergence_day: NDArray
    vigour: NDArray
    share: NDArray
    length_mm: float
    subyearling_share: float

    @classmethod
    def of(cls, lake: Lake, spawning_sd_days: float) -> "Kinds":
        traits = lake.emergence
        sd = max(np.hypot(traits.sd_days, traits.delay_per_spawning_day * spawning_sd_days), 1e-6)
        days = last_day_of_lake_week(np.arange(WEEKS))
        days = days[days - 7 < LAST_EMERGENCE_DAY]
        # A fry that emerges late in a week stays inshore for longer if that stay is not whole weeks.
        edges = np.unique(np.concatenate([days, days - lake.inshore_days % 7]))
        by_edge = np.append(ndtr((edges[:-1] + 0.5 - traits.day) / sd), 1)
        shares = np.diff(by_edge, prepend=0)
        edges, shares = edges[shares > 1e-3], shares[shares > 1e-3]
        # Two points match the mean, variance and skew of the normal spread of vigour.
        vigour = 1 + traits.vigour_cv * np.array([-1.0, 1.0])
        return cls(
            np.repeat(edges, 2),
            np.tile(vigour, len(edges)),
            np.repeat(shares / shares.sum() / 2, 2),
            float(traits.length_mm),
            float(lake.subyearling_share),
        )


def expected_survivors(
    broods: NDArray,
    kinds: Kinds,
    guilds: NDArray,
    lake: Conditions,
    processes: ExpectedProcesses | None = None,
) -> NDArray:
    """For broods of so many fry, three rows: subyearlings, fry alive next spring, and those fry's grams."""
    risks = np.zeros(len(guilds) + 1, RISK)
    fry, length = np.outer(broods, kinds.share), np.full((len(broods), len(kinds.share)), kinds.length_mm)
    subyearlings, growth = np.zeros((2, len(broods)))
    state = fry, length, subyearlings, growth
    if not (processes and processes.act_in_lake):
        _live_weeks(0, WEEKS, *state, kinds, guilds, lake, risks)
        return _outcome(fry, length, subyearlings)
    for week in range(WEEKS):
        _live_weeks(week, week + 1, *state, kinds, guilds, lake, risks)
        day = last_day_of_lake_week(week)
        out = slice(np.searchsorted(kinds.emergence_day, day, side="right"))
        emerged, vigour = kinds.emergence_day[out], kinds.vigour[out]
        inshore, traits = (
            emerged > day - lake.inshore_days,
            {"emergence_day": emerged, "vigour_pct": 100 * vigour},
        )
        for brood in range(len(broods) if out.stop else 0):
            processes.week(
                day, fry[brood, out], length[brood, out], growth[brood] * vigour, inshore, **traits
            )
    return _outcome(fry, length, subyearlings)


@compiled
def _outcome(fry: NDArray, length: NDArray, subyearlings: NDArray) -> NDArray:
    result = np.zeros((3, len(fry)))
    for brood in range(len(fry)):
        alive = fry[brood].sum()
        grams = GRAMS_PER_CUBIC_MM * (fry[brood] * length[brood] ** 3).sum() / max(alive, 1e-300)
        result[0, brood], result[1, brood], result[2, brood] = subyearlings[brood], alive, grams
    return result


@compiled
def _live_weeks(
    first: int,
    end: int,
    broods: NDArray,
    lengths: NDArray,
    subyearlings: NDArray,
    last_growth: NDArray,
    kinds: Kinds,
    guilds: NDArray,
    lake: Conditions,
    risks: NDArray,
) -> None:
    emerged, hazard, census = kinds.emergence_day, np.zeros(len(kinds.share)), np.zeros(3)
    for brood in range(len(broods)):
        fry, length = broods[brood], lengths[brood]
        for week in range(first, end):
            day = week_ends(week)
            swimming = np.searchsorted(emerged, day, side="right")
            census[:] = 0
            for kind in range(swimming):
                if day - 6 == SUBYEARLING_DAY and emerged[kind] < SUBYEARLING_DAY:
                    subyearlings[brood] += fry[kind] * kinds.subyearling_share
                    fry[kind] *= 1 - kinds.subyearling_share
                census[OFFSHORE if emerged[kind] <= day - lake.inshore_days else INSHORE] += fry[kind]
                census[BIOMASS_MG] += fry[kind] * 1000 * GRAMS_PER_CUBIC_MM * length[kind] ** 3
            weekly_risks(day, census, guilds, lake, risks)
            last_growth[brood] = growth = weekly_growth(census, lake)
            hazard[:] = 0
            for risk in risks:
                if risk["hazard"] > 0:
                    for kind in range(swimming):
                        strikes = (risk["from_day"] <= emerged[kind]) & (emerged[kind] <= risk["to_day"])
                        hazard[kind] += strikes * hazard_at(
                            length[kind], risk["hazard"], risk["per_square_mm"]
                        )
            for kind in range(swimming):
                fry[kind] *= np.exp(-hazard[kind])
                length[kind] += growth * kinds.vigour[kind]
