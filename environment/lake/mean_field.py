"""The lake's rules applied to expected numbers instead of fish: fast enough to calibrate every trial."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from agents.dates import WEEKS
from agents.emergence import LAST_EMERGENCE_DAY
from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled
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


def expected_survivors(fry: NDArray, kinds: Kinds, guilds: NDArray, lake: Conditions) -> NDArray:
    """For broods of so many fry, three rows: subyearlings, fry alive next spring, and those fry's grams."""
    return _expected_survivors(fry, kinds, guilds, lake, np.zeros(len(guilds) + 1, RISK))


@compiled
def _expected_survivors(
    broods: NDArray, kinds: Kinds, guilds: NDArray, lake: Conditions, risks: NDArray
) -> NDArray:
    result, census = np.zeros((3, len(broods))), np.zeros(3)
    emerged, hazard = kinds.emergence_day, np.zeros(len(kinds.share))
    for brood in range(len(broods)):
        fry, length = broods[brood] * kinds.share, np.full(len(emerged), kinds.length_mm)
        for week in range(WEEKS):
            day = week_ends(week)
            swimming = np.searchsorted(emerged, day, side="right")
            census[:] = 0
            for kind in range(swimming):
                if day - 6 == SUBYEARLING_DAY and emerged[kind] < SUBYEARLING_DAY:
                    result[0, brood] += fry[kind] * kinds.subyearling_share
                    fry[kind] *= 1 - kinds.subyearling_share
                census[OFFSHORE if emerged[kind] <= day - lake.inshore_days else INSHORE] += fry[kind]
                census[BIOMASS_MG] += fry[kind] * 1000 * GRAMS_PER_CUBIC_MM * length[kind] ** 3
            weekly_risks(day, census, guilds, lake, risks)
            growth = weekly_growth(census, lake)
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
        result[1, brood] = fry.sum()
        result[2, brood] = GRAMS_PER_CUBIC_MM * (fry * length**3).sum() / max(fry.sum(), 1e-300)
    return result
