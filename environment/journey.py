"""Settling a migrant's risks by the days that it spends exposed to each.

Every risk is a hazard for each day. A fish dies of whichever strikes first, so a risk is faced only until any death
that is already in store, and takes that death's place if it comes sooner. On the day of that death it has half a day.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import Fates
from agents.smolt import Migrant
from agents.storage.compiled import compiled
from agents.storage.dice import STRIDE, binomial, binomials, new_key, uniform
from environment.mechanisms import Fish, Mortality, Now, ask

LETHAL = 1e9
"""A hazard that no fish survives."""


class Risk(NamedTuple):
    """A cause of death, and the days on which each fish is exposed to it."""

    cause: str
    first_day: NDArray
    end_day: NDArray
    """The day after the last."""
    daily_hazard: NDArray | float

    @classmethod
    def over_leg(cls, cause: str, first_day: NDArray, end_day: NDArray, chance: NDArray | float) -> "Risk":
        """The steady risk that has this chance of killing a fish over the whole of its leg."""
        hazard = -np.log(np.maximum(1 - chance, 1e-300))
        return cls(cause, first_day, end_day, hazard / np.maximum(end_day - first_day, 1))


def face_risks(
    fish: Migrant, risks: Sequence[Risk], fates: Fates, rng: np.random.Generator, from_day: int = 1
) -> None:
    """Decide who dies of these competing risks from a day on, and when. A group's victims die together."""
    first, end = np.empty((2, len(risks), len(fish)), np.int16)
    hazard = np.empty(first.shape)
    for row, risk in enumerate(risks):
        first[row], end[row], hazard[row] = np.maximum(risk.first_day, from_day), *risk[2:]
    until = np.where(fish.spared, DAYS + 1, fish.death_day + 0.5)
    dying, cause, day = _first_deaths(first, end, hazard, until, fish.count, new_key(rng))
    fish.kill(dying, np.array([fates.code(risk.cause) for risk in risks], np.uint8)[cause], day)


def face_own_rules(
    fish: Migrant,
    rules: Mapping[str, Mortality],
    year: int,
    first_day: NDArray,
    end_day: NDArray,
    fates: Fates,
    streams: Mapping[str, np.random.Generator],
) -> None:
    """Ask the user's rules about each day from every fish's `first_day` until its `end_day`.

    A rule gives a week's hazard, of which a day has a seventh. It sees only the fish that are then alive.
    """
    end_day = np.where(fish.spared, end_day, np.minimum(end_day, fish.death_day + 1))
    rows = np.flatnonzero(first_day < end_day)
    if not len(rows):
        return
    exposed, first_day, end_day = fish.take(rows), first_day[rows], end_day[rows]
    doomed_on = np.where(exposed.spared, 0, exposed.death_day)
    victims = []
    for day in range(first_day.min(), end_day.max()):
        here = ((first_day <= day) & (day < end_day)).nonzero()[0]
        if not len(here):
            continue
        seen = Fish(exposed, year, day, rows=here)
        weekly = [
            ask(name, rule.hazard, seen, Now(year, day, streams[f"mechanism {name}"]), size=len(here))
            for name, rule in rules.items()
        ]
        if not any(hazard.any() for hazard in weekly):
            continue
        daily = np.minimum(weekly, LETHAL) * np.where(doomed_on[here] == day, 0.5 / 7, 1 / 7)
        deaths = _deaths_by_rule(daily, exposed.count[here], streams[f"own rules for a {fish.stage}"])
        for name, dying in zip(rules, deaths, strict=True):
            struck, dying = here[dying > 0], dying[dying > 0]
            victims.append((rows[struck], dying, fates.code(name), day))
            end_day[struck[dying == exposed.count[struck]]] = day
            if exposed.grouped:
                exposed.count[struck] -= dying
    fish.kill_in_turn(victims)


def _deaths_by_rule(hazards: NDArray, count: NDArray, rng: np.random.Generator) -> list[NDArray]:
    """How many of each agent's fish each of some competing hazards kills."""
    from_each_on = np.cumsum(hazards[::-1], axis=0)[::-1]
    left, deaths = binomials(count, -np.expm1(-from_each_on[0]), new_key(rng)), []
    for own, with_later in zip(hazards[:-1], from_each_on, strict=False):
        deaths.append(binomials(left, own / np.maximum(with_later, 1e-300), new_key(rng)))
        left = left - deaths[-1]
    return [*deaths, left]


@compiled
def hazard_per_exposure(rate: float, exposure: NDArray, count: NDArray) -> float:
    """The hazard for each unit of exposure at which `rate` of the fish die, or else all that are exposed.

    Deaths are concave in it, so Newton's method climbs to it from below without overshooting.
    """
    wanted = rate * count.sum()
    if wanted >= (count * (exposure > 0)).sum():
        return LETHAL / max(exposure.max(), 1e-9)
    hazard = 0.0
    for _ in range(200):
        expected = slope = 0.0
        for row in range(len(exposure)):
            survival = math.exp(-hazard * exposure[row])
            expected += count[row] * (1 - survival)
            slope += count[row] * exposure[row] * survival
        if wanted - expected <= 1e-7 * wanted:
            break
        hazard += (wanted - expected) / slope
    return hazard


@compiled
def _first_deaths(
    first: NDArray, end: NDArray, hazard: NDArray, until: NDArray, count: NDArray, position: np.uint64
) -> tuple[NDArray, NDArray, NDArray]:
    """How many of each agent's fish die, of which risk, and on which day."""
    risks, agents = hazard.shape
    dying, cause, when = np.zeros(agents, np.int64), np.zeros(agents, np.int16), np.zeros(agents, np.int16)
    for row in range(agents):
        total, opening, closing = 0.0, DAYS, 0
        for risk in range(risks):
            days = min(end[risk, row], until[row]) - first[risk, row]
            if days > 0 and hazard[risk, row] > 0:
                total += hazard[risk, row] * days
                opening, closing = min(opening, first[risk, row]), max(closing, end[risk, row])
        chance = -math.expm1(-total)
        dying[row], position = binomial(count[row], chance, position)
        if not dying[row]:
            continue
        # The victim spends an exponential budget day by day. Rounding can leave a trace of it on the last day.
        position += STRIDE
        budget = -math.log1p(-chance * uniform(position))
        for day in range(opening, min(closing, math.ceil(until[row]))):
            today = 0.0
            for risk in range(risks):
                today += hazard[risk, row] * (first[risk, row] <= day < end[risk, row])
            if today > 0:
                when[row], total = day, today
                budget -= today * min(until[row] - day, 1)
            if budget <= 0:
                break
        position += STRIDE
        mark = total * uniform(position)
        for risk in range(risks):
            if mark >= 0 and hazard[risk, row] > 0 and first[risk, row] <= when[row] < end[risk, row]:
                cause[row] = risk
                mark -= hazard[risk, row]
    return dying, cause, when
