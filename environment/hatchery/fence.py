"""Taking broodstock at the fence."""

import numpy as np
from numpy.typing import NDArray

from agents.dates import DAYS
from agents.fates import ALIVE, Fates, Origin
from agents.spawner import Spawner
from agents.storage.compiled import compiled
from agents.storage.dice import position_of, uniform
from environment.books import BROODSTOCK, PRESPAWN_DEATH
from environment.hatchery.breeding import sample_fish
from environment.hatchery.programme import Hatchery

_CLIPPED = int(Origin.HATCHERY)
_ARRIVING, _CHOSEN = range(2)


def choose_broodstock(
    programme: Hatchery, run: Spawner, year: int, fates: Fates, rng: np.random.Generator, from_day: int = 1
) -> None:
    """Choose the adults that are still wanted, among those that are due to reach the fence from a day on."""
    taken = run.fate == fates.code(BROODSTOCK)
    adults, is_clipped = run.count * (run.escapes & ~run.jack), run.origin == _CLIPPED
    wanted = programme.broodstock(year, adults[~is_clipped].sum(), adults[is_clipped].sum())
    to_come = adults * (~taken & (run.fence_day >= from_day))
    unclipped, clipped = (
        sample_fish(to_come * kind, fish - run.fish_in(taken & kind), rng)
        for kind, fish in zip((~is_clipped, is_clipped), wanted, strict=True)
    )
    run.kill(unclipped + clipped, fates.code(BROODSTOCK), run.fence_day)


class Fence:
    """The season's plan for broodstock, and keeping to it when processes kill fish on the way.

    Those deaths are not scheduled. On each day the escapement is forecast from the share of the expected fish that
    have come so far. The hatchery then takes more or fewer of the day's fish, to keep pace with what it would want of
    that escapement.
    """

    def __init__(self, run: Spawner, fates: Fates, key: np.uint64) -> None:
        """The broodstock have been chosen. Each gets a row of its own, so that it can be put back."""
        self.key, chosen = key, run.fate == fates.code(BROODSTOCK)
        if run.grouped and (others := np.repeat(np.arange(len(run)), (run.count - 1) * chosen)).size:
            place = 1 + np.arange(len(others)) - np.searchsorted(others, others)
            count = np.concatenate([np.where(chosen, 1, run.count), np.ones_like(others)])
            run.add_groups(others, count, np.concatenate([run.id, run.id[others] + place]))
        self.planned = _tally(_columns(run), fates.code(BROODSTOCK))
        """By unclipped and clipped, and by day: the adults that are due, and those of them that are chosen."""
        holding = int(self.planned[_ARRIVING].sum() - self.planned[_CHOSEN].sum())
        self.prespawn = run.fish_in((run.fate == fates.code(PRESPAWN_DEATH)) & ~run.jack) / max(holding, 1)
        """The chance that a fish which is put back dies before spawning."""

    def keep_pace(self, programme: Hatchery, run: Spawner, year: int, fates: Fates, days: range) -> None:
        """Decide who is taken on some days, whose arrivals are known."""
        if not self.planned[_ARRIVING, :, days.start : days.stop].any():
            return
        broodstock = fates.code(BROODSTOCK)
        found = _tally(_columns(run), broodstock)
        come, due, chosen = (by_day.cumsum(axis=1) for by_day in (found[_ARRIVING], *self.planned))
        is_as_planned = (come == due).all(axis=0)
        if is_as_planned[days[-1]]:
            return
        forecast = due[:, -1:] * np.where(due > 0, come / np.maximum(due, 1), 1)
        wanted = np.floor(np.array(programme.broodstock(year, *forecast)) + 1e-9)
        pace = np.where(chosen[:, -1:] > 0, chosen, due)
        target = np.where(is_as_planned, chosen, np.rint(wanted * pace / np.maximum(pace[:, -1:], 1)))
        codes, season = (broodstock, fates.code(PRESPAWN_DEATH)), (days.start, days.stop)
        ids = run.id - run.id.min(), run.spawn_day, run._moment
        more = _adjust_broodstock(
            _columns(run), ids, found, target.astype(np.int64), season, codes, self.prespawn, self.key
        )
        if more.any():
            run.kill(more, broodstock, run.fence_day)


def _columns(run: Spawner) -> tuple:
    return run.count, run.fate, run.death_day, run.fence_day, run.ocean_age, run.origin


@compiled
def _tally(columns: tuple, broodstock: int) -> NDArray:
    count, fate, death_day, fence_day, ocean_age, origin = columns
    tally = np.zeros((2, 2, DAYS + 1), np.int64)
    for row in range(len(count)):
        if ocean_age[row] > 1 and (fate[row] == ALIVE or death_day[row] >= fence_day[row]):
            kind = np.intp(origin[row] == _CLIPPED)
            tally[_ARRIVING, kind, fence_day[row]] += count[row]
            tally[_CHOSEN, kind, fence_day[row]] += count[row] * (fate[row] == broodstock)
    return tally


@compiled
def _adjust_broodstock(
    columns: tuple,
    more: tuple,
    found: NDArray,
    target: NDArray,
    days: tuple,
    codes: tuple,
    prespawn: float,
    key: np.uint64,
) -> NDArray:
    """Put back the chosen fish that are not needed, and return how many of each other row's are."""
    (count, fate, death_day, fence_day, ocean_age, origin), (ids, spawn_day, moment) = columns, more
    short, pool = np.zeros_like(target), np.zeros_like(target)
    for kind in range(2):
        taken = found[_CHOSEN, kind, : days[0]].sum()
        for day in range(days[0], days[1]):
            arriving, chosen = found[_ARRIVING, kind, day], found[_CHOSEN, kind, day]
            today = min(max(target[kind, day] - taken, 0), arriving)
            short[kind, day], taken = today - chosen, taken + today
            pool[kind, day] = chosen if today < chosen else arriving - chosen
    added = np.zeros(len(count), np.int64)
    for row in range(len(count)):
        kind, day, is_chosen = int(origin[row] == _CLIPPED), fence_day[row], fate[row] == codes[0]
        arrives = ocean_age[row] > 1 and (fate[row] == ALIVE or death_day[row] >= day)
        for member in range(count[row] if arrives and is_chosen == (short[kind, day] < 0) else 0):
            if not short[kind, day]:
                break
            position = position_of(key, 2 * (ids[row] + member))
            is_picked = uniform(position) * pool[kind, day] < abs(short[kind, day])
            pool[kind, day] -= 1
            if is_picked and is_chosen:
                short[kind, day], draw = short[kind, day] + 1, uniform(position_of(position, 1))
                fate[row], death_day[row] = ALIVE, 0
                if draw < prespawn:
                    fate[row], moment[row] = codes[1], 128
                    death_day[row] = day + np.int16(draw / prespawn * (spawn_day[row] - day))
            elif is_picked:
                short[kind, day], added[row] = short[kind, day] - 1, added[row] + 1
    return added
