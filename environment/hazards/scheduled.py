"""Scheduled deaths: the scenario's own risks to a migrant are known ahead, so are drawn when its journey begins.

They are competing risks, each with a daily hazard. A fish is exposed to a new risk only until any death that is
already scheduled, and an earlier death replaces that one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import Fates
from agents.smolt import Migrant, moment_of, time_of_death
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key, position_of, uniform
from agents.storage.vector_maths import LANES, log, survival
from environment.hazards.week import LETHAL


class Risk(NamedTuple):
    """A cause of death, and the days on which each fish is exposed to it."""

    cause: str
    first_day: NDArray | int
    end_day: NDArray | int
    """The day after the last."""
    daily_hazard: NDArray | float

    @classmethod
    def over_leg(cls, cause: str, first_day: NDArray, end_day: NDArray, chance: NDArray) -> "Risk":
        """The constant hazard that has this chance of killing a fish over the whole of its leg."""
        return cls(cause, first_day, end_day, _constant_hazard(first_day, end_day, chance))


def face_risks(
    fish: Migrant,
    risks: Sequence[Risk],
    fates: Fates,
    rng: np.random.Generator,
    from_day: int = 1,
    end_day: int = DAYS + 1,
) -> None:
    """Decide who dies of these competing risks from a day on, and when. A group's victims die together."""
    codes = np.array([fates.code(risk.cause) for risk in risks], np.uint8)

    def face(some: slice, rng: np.random.Generator) -> None:
        part = fish.piece(some)
        first, end = np.empty((2, len(risks), len(part)), np.int16)
        hazard = np.empty(first.shape)
        for row, risk in enumerate(risks):
            if part is not fish:
                risk = Risk._make(each[some] if isinstance(each, np.ndarray) else each for each in risk)
            _, first[row], end[row], hazard[row] = risk
        scheduled, season = (part.fate, part.death_day, part._moment), (from_day, end_day)
        part.kill(*_first_deaths(first, end, hazard, codes, scheduled, season, part.count, new_key(rng)))

    fish.in_pieces(face, rng, None)


@compiled
def hazard_per_exposure(rate: float, exposure: NDArray, count: NDArray) -> float:
    """The hazard for each unit of exposure at which `rate` of the fish die, or else all that are exposed.

    The log of the survivors is convex in it, so Newton's method climbs to it from below without overshooting.
    """
    fish = exposed = 0
    for row in range(len(exposure)):
        fish, exposed = fish + count[row], exposed + count[row] * (exposure[row] > 0)
    wanted = rate * fish
    if wanted >= exposed:
        return LETHAL / max(exposure.max(), 1e-9)
    hazard = 0.0
    for _ in range(200):
        alive, slope = np.zeros(LANES), np.zeros(LANES)
        for start in range(0, len(exposure), LANES):
            own, number = exposure[start : start + LANES], count[start : start + LANES]
            for lane in range(len(own)):
                left = number[lane] * survival(hazard * own[lane])
                alive[lane] += left
                slope[lane] += left * own[lane]
        if alive.sum() - (fish - wanted) <= 1e-7 * wanted:
            break
        hazard += np.log(alive.sum() / (fish - wanted)) * alive.sum() / slope.sum()
    return hazard


@compiled
def _constant_hazard(first: NDArray, end: NDArray, chance: NDArray) -> NDArray:
    hazard = np.empty(len(chance))
    for row in range(len(hazard)):
        hazard[row] = -log(max(1 - chance[row], 1e-300)) / max(end[row] - first[row], 1)
    return hazard


@compiled
def _first_deaths(
    first: NDArray,
    end: NDArray,
    hazard: NDArray,
    codes: NDArray,
    scheduled: tuple,
    season: tuple,
    count: NDArray,
    key: np.uint64,
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """How many of each agent's fish die, with which fate, on which day and at which moment."""
    (risks, agents), (old_fate, old_day, old_moment) = hazard.shape, scheduled
    until, chance, budget = np.empty(agents), np.zeros(agents), np.empty(agents)
    for row in range(agents):
        until[row] = min(time_of_death(old_fate[row], old_day[row], old_moment[row]), season[1])
    earliest = until.copy()
    for risk in range(risks):
        own_first, own_end, own_hazard = first[risk], end[risk], hazard[risk]
        for row in range(agents):
            days = min(np.float64(own_end[row]), until[row]) - max(own_first[row], season[0])
            chance[row] += min(own_hazard[row], LETHAL) * max(days, 0.0)
            earliest[row] = min(earliest[row], own_first[row])
    for row in range(agents):
        chance[row] = 1 - survival(chance[row])
        # The cumulative hazard at death: an exponential draw, given that the fish dies.
        budget[row] = -log(1 - chance[row] * uniform(position_of(key, agents + row)))
    dying, fate, when = binomials(count, chance, key), np.zeros(agents, np.uint8), np.zeros(agents, np.int16)
    moment = np.zeros(agents, np.uint8)
    if risks == 1:
        # One constant hazard needs no search, and so vectorises.
        own_first, own_end, own_hazard = first[0], end[0], hazard[0]
        for row in range(agents):
            last = min(np.float64(own_end[row]), until[row]) - 1e-6
            wait = budget[row] / max(min(own_hazard[row], LETHAL), 1e-300)
            time = max(min(max(own_first[row], season[0]) + wait, last), 0.0)
            fate[row], when[row], moment[row] = codes[0], np.int16(np.int32(time)), moment_of(time)
        return dying, fate, when, moment
    victims: Any = dying.nonzero()[0]
    for row in victims:
        # The total hazard is constant from `now` until the next risk begins or ends.
        now, left, day, total = max(np.float64(season[0]), earliest[row]), budget[row], 0.0, 0.0
        while now < until[row]:
            rate, change = 0.0, until[row]
            for risk in range(risks):
                begins, ends = np.float64(first[risk, row]), np.float64(end[risk, row])
                rate += min(hazard[risk, row], LETHAL) * ((begins <= now) & (now < ends))
                change = min(change, begins if begins > now else ends if ends > now else change)
            if rate > 0:
                day, total = min(now + left / rate, change - 1e-6), rate
                left -= rate * (change - now)
            if left <= 0:
                break
            now = change
        when[row], moment[row] = np.int16(day), moment_of(day)
        mark = total * uniform(position_of(key, 2 * agents + row))
        for risk in range(risks):
            own = min(hazard[risk, row], LETHAL) * ((first[risk, row] <= day) & (day < end[risk, row]))
            fate[row] = codes[risk] if (mark >= 0) & (own > 0) else fate[row]
            mark -= own
    return dying, fate, when, moment
