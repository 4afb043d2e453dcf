"""Settling a migrant's risks by the days that it spends exposed to each.

Every risk is a hazard for each day. A fish dies of whichever strikes first, so a risk is faced only until any death
that is already in store, and takes that death's place if it comes sooner. On the day of that death it has half a day.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import Fates
from agents.smolt import DOWNSTREAM_DAYS, Migrant, Smolt
from agents.spawner import Spawner
from agents.storage.compiled import compiled
from agents.storage.dice import STRIDE, binomial, binomials, new_key, uniform
from environment.hooks import Processes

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


def legs_of(fish: Smolt | Spawner, year: int) -> dict[str, tuple[Any, Any]]:
    """By hook, each fish's first day on that leg this year, and the day after its last."""
    if isinstance(fish, Smolt):
        leaves = np.where(fish.smolt_year == year, fish.smolt_day, -DOWNSTREAM_DAYS)
        return {
            "hazard_for_smolts": (leaves, DAYS + 1),
            "hazard_downstream": (leaves, leaves + DOWNSTREAM_DAYS),
            "hazard_at_sea": (leaves + DOWNSTREAM_DAYS, DAYS + 1),
        }
    return {
        "hazard_for_adults": (1, fish.spawn_day),
        "hazard_at_sea": (1, fish.arrival_day),
        "hazard_in_approach": (fish.arrival_day, fish.strait_day),
        "hazard_in_strait": (fish.strait_day, fish.entry_day),
        "hazard_at_river_mouth": (fish.entry_day, fish.entry_day + 1),
        "hazard_in_river": (fish.entry_day, fish.fence_day),
        "hazard_holding": (fish.fence_day, fish.spawn_day),
    }


SMOLT_LEGS, ADULT_LEGS = (tuple(legs_of(stage(), 0)) for stage in (Smolt, Spawner))


def face_processes(fish: Smolt | Spawner, processes: Processes, days: range) -> None:
    """Ask the processes about each of some days in turn. Each sees the fish that are then alive on its leg."""
    rows = np.flatnonzero(fish.spared | (fish.death_day >= days.start))
    exposed = fish.take(rows)
    legs = [
        (processes[hook], *span) for hook, span in legs_of(exposed, processes.year).items() if processes[hook]
    ]
    if not (legs and len(rows)):
        return
    doomed_on = np.where(exposed.spared, 0, exposed.death_day)
    gone_on = np.where(exposed.spared, DAYS + 1, exposed.death_day + 1)
    rng, victims = processes.streams[f"own rules for a {fish.stage}"], []
    opening, closing = min(np.min(first) for _, first, _ in legs), max(np.max(end) for *_, end in legs)
    recording = [
        hook.acting
        for hooks, *_ in legs
        for hook in hooks
        if hook.acting.results and isinstance(fish, Spawner)
    ]
    for day in range(max(opening, days.start), min(closing, days.stop)):
        for acting in recording:
            acting.results_by_day[day] = dict(acting.results)
        on_legs = [(first <= day) & (day < end) & (day < gone_on) for _, first, end in legs]
        here = reduce(np.logical_or, on_legs).nonzero()[0]
        causes, hazards = [], []
        for (hooks, *_), is_on_leg in zip(legs, on_legs, strict=True):
            is_seen = is_on_leg[here]
            seen = processes.view(exposed, day, here[is_seen])
            for hook in hooks if len(seen) else ():
                causes.append(hook.acting.cause)
                hazards.append(np.zeros(len(here)))
                hazards[-1][is_seen] = processes.hazard(hook, seen, day, 1)
        if not any(hazard.any() for hazard in hazards):
            continue
        daily = np.minimum(hazards, LETHAL) * np.where(doomed_on[here] == day, 0.5, 1)
        for cause, dying in zip(causes, _deaths_by_rule(daily, exposed.count[here], rng), strict=True):
            struck, dying = here[dying > 0], dying[dying > 0]
            victims.append((rows[struck], dying, processes.books.fates.code(cause), day))
            gone_on[struck[dying == exposed.count[struck]]] = day
            if exposed.grouped:
                exposed.count[struck] -= dying
    for acting in recording:
        acting.results_by_day[DAYS + 1] = dict(acting.results)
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
