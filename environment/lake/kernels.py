"""The tuned loops that apply the lake's rules to every fry.

Each loop runs over a block of rows that fits in the processor's first cache, without a branch, so that it
compiles to vector instructions. All sums are of whole numbers. They therefore come out the same
in any order, and no result depends on threads, on blocks or on when the dead are cleared away.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled, inlined
from agents.storage.dice import binomial, binomials, position_of, random_bits
from agents.storage.vector_maths import survival
from environment.lake.rules import (
    BIOMASS_MG,
    INSHORE,
    OFFSHORE,
    Conditions,
    hazard_at,
    week_ends,
    weekly_growth,
    weekly_risks,
)

BLOCK = 2048
_STRETCH = 64
_MG_PER_CUBIC_MM = np.float32(1000 * GRAMS_PER_CUBIC_MM)
_HEAVIEST_MG = np.float32(2**30 // BLOCK)
_PARTS, _TINY = 2**20, np.float32(1e-30)
"""A group's dead are claimed by the causes in so many parts, to keep the sums whole."""

Rows = tuple[NDArray, NDArray, NDArray, NDArray]
"""The columns that a week needs: emergence day, length, vigour and hazard budget."""


@compiled
def _spend(emerged: NDArray, length: NDArray, budget: NDArray, risk: NDArray, fate: int) -> int:
    """Charge one risk to the budgets of the fry that it strikes, and count those that run out."""
    hazard, per_square_mm = risk["hazard"], risk["per_square_mm"]
    from_day, to_day, mark = risk["from_day"], risk["to_day"], np.float32(-fate)
    dead = np.int32(0)
    for row in range(len(budget)):
        had = budget[row]
        exposed = (had > 0) & (emerged[row] >= from_day) & (emerged[row] <= to_day)
        left = had - hazard_at(length[row], hazard, per_square_mm)
        dies = exposed & (left <= 0)
        budget[row] = mark if dies else left if exposed else had
        dead = np.int32(dead + dies)
    return int(dead)


@compiled
def _grow(emerged: NDArray, length: NDArray, vigour: NDArray, day: int, growth_mm: float) -> None:
    per_pct, today = np.float32(growth_mm / 100), np.int16(day)
    for row in range(len(length)):
        length[row] += (per_pct if emerged[row] <= today else np.float32(0)) * np.float32(vigour[row])


@compiled
def _weight_mg(length: np.float32) -> np.int32:
    return np.int32(min(_MG_PER_CUBIC_MM * length * length * length, _HEAVIEST_MG))


@compiled
def _count(
    emerged: NDArray, length: NDArray, budget: NDArray, day: int, inshore_days: int, census: NDArray
) -> None:
    today, last_offshore = np.int16(day), np.int16(day - inshore_days)
    swimming = offshore = biomass = np.int32(0)
    for row in range(len(budget)):
        swims = (budget[row] > 0) & (emerged[row] <= today)
        weight = _weight_mg(length[row])
        swimming = np.int32(swimming + swims)
        offshore = np.int32(offshore + (swims & (emerged[row] <= last_offshore)))
        biomass = np.int32(biomass + (weight if swims else np.int32(0)))
    census[INSHORE] += swimming - offshore
    census[OFFSHORE] += offshore
    census[BIOMASS_MG] += biomass


@compiled
def live_week(
    rows: Rows,
    day: int,
    risks: NDArray,
    fates: NDArray,
    growth_mm: float,
    inshore_days: int,
    deaths: NDArray,
    census: NDArray,
) -> None:
    """One week for fry that are an agent each. Adds to `deaths`, and to the `census` of the next week."""
    # A zone's last guild is left to `_finish_week`. The index of the other causes stands for none.
    other = near = far = len(risks) - 1
    for cause in range(other):
        if risks[cause]["hazard"] > 0:
            near, far = (cause, far) if risks[cause]["from_day"] > 0 else (near, cause)
    week = (day, risks, near, far, fates, growth_mm, inshore_days, deaths, census)
    for start in _starts_of_blocks(len(rows[0]), day // 7 % 2 == 1):
        some = slice(start, start + BLOCK)
        block = rows[0][some], rows[1][some], rows[2][some], rows[3][some]
        for cause in range(other):
            if risks[cause]["hazard"] > 0 and cause != near and cause != far:
                deaths[cause] += _spend(block[0], block[1], block[3], risks[cause], fates[cause])
        if _latest(block[0]) <= day - inshore_days:
            if risks[other]["hazard"] > 0:
                _finish_week(block, week, False, True)
            else:
                _finish_week(block, week, False, False)
        elif risks[other]["hazard"] > 0:
            _finish_week(block, week, True, True)
        else:
            _finish_week(block, week, True, False)


@compiled
def _starts_of_blocks(rows: int, is_from_the_end: bool) -> NDArray:
    """Weeks take turns at the two ends, so that each begins with rows that the last one left in the cache.

    Within a stretch they go forwards, which memory serves faster.
    """
    starts = np.arange(0, rows, BLOCK)
    for first in range(0, len(starts) if is_from_the_end else 0, _STRETCH):
        end = min(first + _STRETCH, len(starts))
        for block in range(first, end):
            starts[len(starts) - end + block - first] = block * BLOCK
    return starts


@compiled
def _latest(days: NDArray) -> int:
    latest = days[0]
    for row in range(len(days)):
        latest = max(latest, days[row])
    return latest


@inlined
def _finish_week(rows: Rows, week: tuple, is_mixed: bool, has_other: bool) -> None:
    """`_spend` for a guild of each zone and for other causes, then `_grow` and `_count`, in a single pass.

    For most lakes this is the whole week. It is compiled apart for a block whose fry are all offshore, which is not
    mixed, and for a week with no other causes. Each of those leaves out about a third of the arithmetic.
    """
    emerged, length, vigour, budget = rows
    day, risks, near, far, fates, growth_mm, inshore_days, deaths, census = week
    other, none = len(risks) - 1, np.float32(0)
    near_hazard, near_per_mm = (risks[near]["hazard"] if near < other else none), risks[near]["per_square_mm"]
    far_hazard, far_per_mm = (risks[far]["hazard"] if far < other else none), risks[far]["per_square_mm"]
    near_mark, far_mark, other_mark = (
        np.float32(-fates[near]),
        np.float32(-fates[far]),
        np.float32(-fates[other]),
    )
    other_hazard, per_pct = risks[other]["hazard"], np.float32(growth_mm / 100)
    today, last_offshore = np.int32(day), np.int32(day - inshore_days)
    next_week, next_offshore = np.int32(day + 7), np.int32(day + 7 - inshore_days)
    eaten = eaten_far = died = swimming = offshore = biomass = np.int32(0)
    for row in range(len(budget)):
        out, size, had = np.int32(emerged[row]), length[row], budget[row]
        is_out, is_far = (not is_mixed) | (out <= today), (not is_mixed) | (out <= last_offshore)
        hazard = far_hazard if is_far else near_hazard if is_out else none
        escaping = left = had - hazard_at(size, hazard, far_per_mm if is_far else near_per_mm)
        mark = far_mark if is_far else near_mark
        if has_other:
            left = escaping - (other_hazard if is_out else none)
            mark = other_mark if escaping > 0 else mark
            died = np.int32(died + ((escaping > 0) & ~(left > 0)))
        was_alive, lives = had > 0, left > 0
        budget[row] = left if lives else mark if was_alive else had
        size += (per_pct if is_out else none) * np.float32(np.int32(vigour[row]))
        length[row] = size
        is_eaten, swims, weight = (
            was_alive & ~(escaping > 0),
            lives & ((not is_mixed) | (out <= next_week)),
            _weight_mg(size),
        )
        eaten, swimming = np.int32(eaten + is_eaten), np.int32(swimming + swims)
        biomass = np.int32(biomass + (weight if swims else np.int32(0)))
        if is_mixed:
            eaten_far = np.int32(eaten_far + (is_eaten & is_far))
            offshore = np.int32(offshore + (lives & (out <= next_offshore)))
    if not is_mixed:
        eaten_far, offshore = eaten, swimming
    deaths[near] += eaten - eaten_far
    deaths[far] += eaten_far
    deaths[other] += died
    census[INSHORE] += swimming - offshore
    census[OFFSHORE] += offshore
    census[BIOMASS_MG] += biomass


@compiled
def take_census(rows: Rows, count: NDArray, day: int, inshore_days: int, census: NDArray) -> None:
    """Count the fry in each zone, and weigh them. `count` is empty if every agent is one fish."""
    emerged, length, _, budget = rows
    census[:] = 0
    for start in range(0, 0 if len(count) else len(budget), BLOCK):
        block = slice(start, start + BLOCK)
        _count(emerged[block], length[block], budget[block], day, inshore_days, census)
    swimming = offshore = biomass = np.int64(0)
    for row in range(len(count)):
        fry = count[row]
        swims = fry if emerged[row] <= day else 0
        swimming, biomass = swimming + swims, biomass + swims * _weight_mg(length[row])
        offshore += fry if emerged[row] <= day - inshore_days else 0
    census[INSHORE] += swimming - offshore
    census[OFFSHORE] += offshore
    census[BIOMASS_MG] += biomass


@compiled
def _thin_groups(
    rows: Rows, count: NDArray, risks: NDArray, fates: NDArray, deaths: NDArray, key: np.uint64
) -> None:
    """One week's binomial deaths in each group, shared among the causes as their risks say."""
    emerged, length, _, budget = rows
    own, hazard, size = (
        np.empty((len(risks), len(count)), np.float32),
        np.zeros(len(count), np.float32),
        len(count),
    )
    is_acting = np.zeros(len(risks), np.bool_)
    for cause in range(len(risks)):
        risk, part = risks[cause], own[cause]
        from_day, to_day, rate, per_square_mm = (
            risk["from_day"],
            risk["to_day"],
            risk["hazard"],
            risk["per_square_mm"],
        )
        is_acting[cause] = rate > 0
        for row in range(size if rate > 0 else 0):
            strikes = (from_day <= emerged[row]) & (emerged[row] <= to_day)
            if_struck = hazard_at(length[row], rate, per_square_mm)
            part[row] = if_struck if strikes else np.float32(0)
            hazard[row] += part[row]
    causes: Any = is_acting.nonzero()[0]
    if not len(causes):
        return
    chance = np.empty(size)
    for row in range(size):
        chance[row] = 1 - survival(np.float64(hazard[row]))
    dying, dead, emptied = binomials(count, chance, key), 0, 0
    for row in range(size):
        count[row] -= dying[row]
        dead, emptied = dead + dying[row], emptied + ((dying[row] > 0) & (count[row] == 0))
    for row in range(size if emptied else 0):
        if dying[row] and not count[row]:
            worst = causes[0]
            for cause in causes:
                worst = cause if own[cause, row] > own[worst, row] else worst
            budget[row] = -fates[worst]
    unclaimed = dead * _PARTS
    for cause in causes[:-1]:
        part, claim = own[cause], 0
        for row in range(size):
            claim += dying[row] * np.int32(np.float32(_PARTS) * part[row] / max(hazard[row], _TINY))
        share = binomial(dead, min(claim / max(unclaimed, 1), 1.0), position_of(key, size + cause))
        deaths[cause] += share
        dead, unclaimed = dead - share, unclaimed - claim
    deaths[causes[-1]] += dead


@compiled
def live_weeks(
    rows: Rows,
    count: NDArray,
    weeks: NDArray,
    guilds: NDArray,
    lake: Conditions,
    risks: NDArray,
    fates: NDArray,
    key: np.uint64,
    deaths: NDArray,
    census: NDArray,
    neighbours: NDArray,
    growth_mm: NDArray,
) -> None:
    """Several weeks in one call. Leaves each week's growth in `growth_mm`."""
    for week in weeks:
        day = week_ends(week)
        census += neighbours
        weekly_risks(day, census, guilds, lake, risks)
        growth_mm[week] = weekly_growth(census, lake)
        if len(count):
            _thin_groups(rows, count, risks, fates, deaths, random_bits(key + np.uint64(week)))
            _grow(rows[0], rows[1], rows[2], day, growth_mm[week])
            take_census(rows, count, day + 7, lake.inshore_days, census)
        else:
            census[:] = 0
            live_week(rows, day, risks, fates, growth_mm[week], lake.inshore_days, deaths, census)


@compiled
def exposed_rows(emerged: NDArray, budget: NDArray, day: int) -> NDArray:
    """The rows that are alive and out of the gravel."""
    rows, found = np.empty(len(budget) + 1, np.intp), np.uintp(0)
    for row in range(len(budget)):
        rows[found] = row
        found += np.uintp((budget[row] > 0) & (emerged[row] <= day))
    return rows[:found]


@compiled
def spend_on_rule(
    emerged: NDArray, budget: NDArray, hazard: NDArray, weeks: float, day: int, fate: int
) -> int:
    """Charge a process's hazard to the fry that are alive and out, and count the dead."""
    dead = 0
    for row in range(len(budget)):
        had, own = budget[row], np.float32(hazard[row] * weeks)
        exposed, left = (had > 0) & (emerged[row] <= day), had - own
        budget[row] = (left if left > 0 else np.float32(-fate)) if exposed else had
        dead += exposed & (left <= 0)
    return dead
