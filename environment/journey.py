"""The legs of a migrant's journey, and the hazards that processes put on each."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import Place
from agents.smolt import DOWNSTREAM_DAYS, Smolt
from agents.spawner import Spawner
from agents.storage.chance import any_above, are_within
from agents.storage.compiled import compiled
from agents.storage.dice import binomials, new_key, position_of
from agents.storage.vector_maths import survival
from environment.hooks import Hook, Processes
from environment.risks import LETHAL, Risk, face_risks

_ADULT_PLACES = {
    "hazard_at_sea": Place.OCEAN,
    "hazard_in_approach": Place.APPROACH,
    "hazard_in_strait": Place.STRAIT,
    "hazard_in_river": Place.RIVER,
    "hazard_holding": Place.LAKE,
}
"""The legs that make up the whole journey home."""
_MILD = 0.1
"""Causes with daily hazards up to this may be faced one after another: they seldom strike a fish on the same day."""


def legs_of(fish: Smolt | Spawner, year: int) -> dict[str, tuple[Any, Any]]:
    """By hook, each fish's first day on that leg this year, and the day after its last."""
    if isinstance(fish, Smolt):
        leaves = np.where(fish.smolt_year == year, fish.smolt_day, -DOWNSTREAM_DAYS)
        return {
            "hazard_for_smolts": (leaves, DAYS + 1),
            "hazard_downstream": (leaves, leaves + DOWNSTREAM_DAYS),
            "hazard_at_sea": (leaves + DOWNSTREAM_DAYS, DAYS + 1),
        }
    strait_day = fish.strait_day
    return {
        "hazard_for_adults": (1, fish.spawn_day),
        "hazard_at_sea": (1, fish.arrival_day),
        "hazard_in_approach": (fish.arrival_day, strait_day),
        "hazard_in_strait": (strait_day, fish.entry_day),
        "hazard_at_river_mouth": (fish.entry_day, fish.entry_day + 1),
        "hazard_in_river": (fish.entry_day, fish.fence_day),
        "hazard_holding": (fish.fence_day, fish.spawn_day),
    }


SMOLT_LEGS, ADULT_LEGS = (tuple(legs_of(stage(), 0)) for stage in (Smolt, Spawner))


def face_processes(fish: Smolt | Spawner, processes: Processes, days: range) -> None:
    """Settle the processes' hazards on some days: for each leg at once if none can vary by day, or else day by day."""
    is_adult = isinstance(fish, Spawner)
    hooks = {leg: processes[leg] for leg in (ADULT_LEGS if is_adult else SMOLT_LEGS) if processes[leg]}
    if (
        isinstance(fish, Spawner)
        and (by_cause := _steady_risks(fish, hooks, processes, days.start)) is not None
    ):
        for risks in by_cause.values():
            rng = processes.streams[f"own rules for a {fish.stage}"]
            face_risks(fish, risks, processes.books.fates, rng, days.start, days.stop)
    elif hooks:
        _face_daily(fish, hooks, processes, days)


def _steady_risks(
    run: Spawner, hooks_by_leg: dict[str, Sequence[Hook]], processes: Processes, day: int
) -> dict[str, list[Risk]] | None:
    """The risks of each cause, or None if they have to be faced day by day."""
    if not all(hook.reading.is_steady for hooks in hooks_by_leg.values() for hook in hooks):
        return None
    spans, fish = legs_of(run, processes.year), processes.view(run, day, shares_memory=True)
    by_cause: dict[str, list[Risk]] = defaultdict(list)
    for leg, hooks in hooks_by_leg.items():
        for hook in hooks:
            now, reads_place, cause = processes.now(hook, day), hook.reading.reads_place, hook.acting.cause
            for part in _ADULT_PLACES if leg == "hazard_for_adults" and reads_place else [leg]:
                there = fish._in(_ADULT_PLACES.get(part, Place.RIVER)) if reads_place else fish
                hazard = hook.unchecked_numbers(there, now, size=len(run))
                if not are_within(hazard, np.inf):
                    return None  # Perhaps only for fish that never get there, which the days will show.
                if any_above(hazard, 0.0):
                    by_cause[cause].append(Risk(cause, *spans[part], hazard / hook.days))
    hazards = [risk.daily_hazard for risks in by_cause.values() for risk in risks]
    return None if len(by_cause) > 1 and max(map(np.max, hazards)) > _MILD else by_cause


def _face_daily(
    fish: Smolt | Spawner, hooks_by_leg: dict[str, Sequence[Hook]], processes: Processes, days: range
) -> None:
    """Ask about each day in turn. Each process sees the fish that are then alive on its leg."""
    rows = np.flatnonzero(fish.spared | (fish.death_day >= days.start))
    if not len(rows):
        return
    exposed = fish.take(rows)
    spans, hooks = legs_of(exposed, processes.year), [hook for own in hooks_by_leg.values() for hook in own]
    first, end = np.empty((2, len(hooks_by_leg), len(rows)), np.int16)
    for row, leg in enumerate(hooks_by_leg):
        first[row], end[row] = spans[leg]
    doomed_on = np.where(exposed.spared, np.int16(DAYS + 1), exposed.death_day)
    np.minimum(end, doomed_on + 1, out=end)
    left = exposed.count if exposed.grouped else np.ones(len(rows), np.int64)
    rng, victims = processes.streams[f"own rules for a {fish.stage}"], []
    recording = [hook.acting for hook in hooks if hook.acting.results and isinstance(fish, Spawner)]
    codes = [processes.books.fates.code(hook.acting.cause) for hook in hooks]
    asks_anew = _days_of_change(spans, end) | (not all(hook.reading.ignores_day for hook in hooks))
    was_harmless = False
    for day in range(max(int(first.min()), days.start), min(int(end.max()), days.stop)):
        if was_harmless and not asks_anew[day]:
            continue
        for acting in recording:
            acting.results_by_day[day] = dict(acting.results)
        here = _present(first, end, left, day)
        hazards, number = np.zeros((len(hooks), len(here))), 0
        for row, own in enumerate(hooks_by_leg.values() if len(here) else ()):
            on_leg = slice(None) if len(first) == 1 else (first[row][here] <= day) & (day < end[row][here])
            seen = processes.view(exposed, day, here[on_leg])
            for hook in own:
                if len(seen):
                    hazards[number, on_leg] = processes.hazard(hook, seen, day, 1)
                number += 1
        was_harmless = not any_above(hazards.ravel(), 0.0)
        if not was_harmless:
            deaths = _die_today(hazards, here, left, doomed_on, day, new_key(rng))
            for code, dying in zip(codes, deaths, strict=True):
                if len(struck := dying.nonzero()[0]):
                    victims.append((rows[here[struck]], dying[struck], code, day))
    for acting in recording:
        acting.results_by_day[DAYS + 1] = dict(acting.results)
    fish.kill_in_turn(victims)


def _days_of_change(spans: dict[str, tuple[Any, Any]], end: NDArray) -> NDArray:
    """For each day of the year, whether any fish begins a leg on it, ends one, or is gone."""
    changes = np.zeros(DAYS + 2, np.bool_)
    for dates in (end, *chain.from_iterable(spans.values())):
        changes[np.clip(dates, 0, DAYS + 1)] = True
    return changes


@compiled
def _present(first: NDArray, end: NDArray, left: NDArray, day: int) -> NDArray:
    """The rows that have fish on any of the legs."""
    is_here = np.zeros(len(left), np.bool_)
    for leg in range(len(first)):
        own_first, own_end = first[leg], end[leg]
        for row in range(len(left)):
            is_here[row] |= (own_first[row] <= day) & (day < own_end[row]) & (left[row] > 0)
    return is_here.nonzero()[0]


@compiled
def _die_today(
    hazards: NDArray, rows: NDArray, left: NDArray, doomed_on: NDArray, day: int, key: np.uint64
) -> NDArray:
    """How many fish of each of some rows each of the competing hazards kills. They are taken from those `left`."""
    causes, size = hazards.shape
    total, chance, count = np.zeros(size), np.empty(size), np.empty(size, np.int64)
    for cause in range(causes):
        for index in range(size):
            total[index] += min(hazards[cause, index], LETHAL)
    for index in range(size):
        count[index], chance[index] = left[rows[index]], 0.5 if doomed_on[rows[index]] == day else 1.0
    for index in range(size):
        chance[index] = 1 - survival(total[index] * chance[index])
    deaths, dying = np.empty((causes, size), np.int64), binomials(count, chance, key)
    for index in range(size):
        left[rows[index]] -= dying[index]
    for cause in range(causes):
        own = dying
        if cause < causes - 1:
            for index in range(size):
                later = 0.0
                for other in range(cause, causes):
                    later += min(hazards[other, index], LETHAL)
                chance[index] = min(hazards[cause, index], LETHAL) / max(later, 1e-300)
            own = binomials(dying, chance, position_of(key, (cause + 1) * size))
        for index in range(size):
            deaths[cause, index] = own[index]
            dying[index] -= own[index]
    return deaths
