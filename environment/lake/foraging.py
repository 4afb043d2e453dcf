"""What each habitat offers in a week, given where the fry are."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled, inlined
from environment.lake.energy import LONGEST_MM, SHORTEST_MM, share_kept
from environment.lake.rules import Conditions, guild_hazard, hazard_at

FRY, MG = range(2)
"""The two rows of a census, which has a column for each habitat."""


class Week(NamedTuple):
    """A week's constants, in the form that compiled code takes.

    A fry gains its vigour times its habitat's intake times its appetite, less its upkeep there. The last two are
    quartics in the root of its length. With no energy budget they are 1 and 0.
    """

    day: int
    lake: Conditions
    guilds: NDArray
    hunts: NDArray
    food: NDArray
    pool: NDArray
    capacity_mg: NDArray
    temperature_c: NDArray
    has_budget: bool
    ration_share: float
    prey_j_per_g: float
    appetite: NDArray
    upkeep: NDArray


class Offer(NamedTuple):
    """What a week holds for one stock's fry, once they have chosen."""

    intake: NDArray
    risks: NDArray
    exposure: NDArray
    """A row for each guild with a factor for each agent, if a process decides those."""
    gain_mm: NDArray
    """Each agent's, if a process decides that."""


@compiled
def crowding(census: NDArray, week: Week) -> NDArray:
    """For each habitat, how many times less a fry gets than it would alone."""
    crowds = np.zeros(len(week.food))
    for habitat in range(len(crowds)):
        for other in range(len(crowds)):
            crowds[habitat] += census[MG, other] if week.pool[other] == week.pool[habitat] else 0.0
        crowds[habitat] = 1 + crowds[habitat] / week.capacity_mg[habitat]
    return crowds


@compiled
def intakes(census: NDArray, week: Week) -> NDArray:
    """For each habitat, what a fry of ordinary vigour gets: joules for each gram of appetite, or else millimetres."""
    intake = crowding(census, week)
    for habitat in range(len(intake)):
        if week.has_budget:
            ration = min(week.ration_share * week.food[habitat] / intake[habitat], 1.0)
            intake[habitat] = week.prey_j_per_g * share_kept(ration, week.temperature_c[habitat])
        else:
            intake[habitat] = week.lake.growth_mm * week.food[habitat] / intake[habitat]
    return intake


@compiled
def prey_of_guilds(census: NDArray, hunts: NDArray) -> NDArray:
    prey = np.zeros(len(hunts))
    for guild in range(len(hunts)):
        for habitat in range(hunts.shape[1]):
            prey[guild] += census[FRY, habitat] * hunts[guild, habitat]
    return prey


@compiled
def risks_in(census: NDArray, prey: NDArray, week: Week) -> NDArray:
    """For each guild and then for other causes: a very small fry's hazard, and how fast that falls with length."""
    lake, guilds, fry = week.lake, week.guilds, census[FRY].sum()
    is_winter, risks = week.day >= lake.winter_starts, np.zeros((len(guilds) + 1, 2), np.float32)
    for at in range(len(guilds)):
        risks[at, 0] = guild_hazard(guilds[at], prey[at], is_winter)
        risks[at, 1] = 1 / guilds[at]["half_risk_length_mm"] ** 2
    risks[-1, 0] = max(lake.winter_hazard, 0) if is_winter else lake.summer_hazard
    if is_winter and lake.winter_hazard < 0 and fry > 0:
        # In a very good year the winter hazard is negative, and is subtracted from a typical fry's predation.
        fry_mg, predation = census[MG].sum() - lake.yearling_mg, 1e-30
        typical_mm = (max(fry_mg, 0.0) / fry / (1000 * GRAMS_PER_CUBIC_MM)) ** (1 / 3)
        for at in range(len(guilds)):
            predation += hazard_at(typical_mm, risks[at, 0], risks[at, 1]) * (prey[at] / fry)
        for at in range(len(guilds)):
            risks[at, 0] *= max(1 + lake.winter_hazard / predation, 0)
    return risks


@inlined
def root_of(length_mm: np.float32) -> np.float32:
    return np.sqrt(min(max(length_mm, np.float32(SHORTEST_MM)), np.float32(LONGEST_MM)))


@inlined
def quartic(terms: tuple, root: np.float32) -> np.float32:
    return terms[0] + root * (terms[1] + root * (terms[2] + root * (terms[3] + root * terms[4])))


@inlined
def terms_of(curve: NDArray) -> tuple:
    """As plain numbers, which a loop keeps in registers."""
    return curve[0], curve[1], curve[2], curve[3], curve[4]
