"""The tuned loops that apply the lake's rules to every fry.

Each loop runs over a block of rows that fits in the processor's first cache, without a branch, so that it
compiles to vector instructions. All sums are of whole numbers. They therefore come out the same
in any order, and no result depends on threads, on blocks or on when the dead are cleared away.
"""

import numpy as np
from numpy.typing import NDArray

from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled
from agents.storage.dice import binomial, random_bits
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
_MG_PER_CUBIC_MM = np.float32(1000 * GRAMS_PER_CUBIC_MM)
_HEAVIEST_MG = np.float32(2**30 // BLOCK)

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
    other = last_guild = len(risks) - 1
    for cause in range(other):
        last_guild = cause if risks[cause]["hazard"] > 0 else last_guild
    for start in range(0, len(rows[0]), BLOCK):
        some = slice(start, start + BLOCK)
        block = rows[0][some], rows[1][some], rows[2][some], rows[3][some]
        for cause in range(last_guild):
            if risks[cause]["hazard"] > 0:
                deaths[cause] += _spend(block[0], block[1], block[3], risks[cause], fates[cause])
        _finish_week(block, day, risks, last_guild, fates, growth_mm, inshore_days, deaths, census)


@compiled
def _finish_week(
    rows: Rows,
    day: int,
    risks: NDArray,
    guild: int,
    fates: NDArray,
    growth_mm: float,
    inshore_days: int,
    deaths: NDArray,
    census: NDArray,
) -> None:
    """`_spend` for the last guild and for other causes, then `_grow` and `_count`, in a single pass.

    Most weeks have one guild, so this is the whole week. In one loop the arithmetic goes on while the next rows
    arrive from memory, which makes a large brood nearly twice as fast.
    """
    emerged, length, vigour, budget = rows
    other, risk, none = len(risks) - 1, risks[guild], np.float32(0)
    hazard, per_square_mm = (risk["hazard"] if guild < other else none), risk["per_square_mm"]
    from_day, to_day, other_hazard = (
        np.int32(risk["from_day"]),
        np.int32(risk["to_day"]),
        risks[other]["hazard"],
    )
    eaten_mark, other_mark, per_pct = (
        np.float32(-fates[guild]),
        np.float32(-fates[other]),
        np.float32(growth_mm / 100),
    )
    today, next_week, next_offshore = np.int32(day), np.int32(day + 7), np.int32(day + 7 - inshore_days)
    eaten = died = swimming = offshore = biomass = np.int32(0)
    for row in range(len(budget)):
        out, size, had = np.int32(emerged[row]), length[row], budget[row]
        own_hazard = hazard_at(size, hazard, per_square_mm)
        after_guild = had - (own_hazard if (out >= from_day) & (out <= to_day) else none)
        left = after_guild - (other_hazard if out <= today else none)
        was_alive, escaped, lives = had > 0, after_guild > 0, left > 0
        mark = other_mark if escaped else eaten_mark
        budget[row] = left if lives else mark if was_alive else had
        size += (per_pct if out <= today else none) * np.float32(np.int32(vigour[row]))
        length[row] = size
        swims, weight = lives & (out <= next_week), _weight_mg(size)
        eaten, died = np.int32(eaten + (was_alive & ~escaped)), np.int32(died + (escaped & ~lives))
        swimming, offshore = np.int32(swimming + swims), np.int32(offshore + (lives & (out <= next_offshore)))
        biomass = np.int32(biomass + (weight if swims else np.int32(0)))
    deaths[guild] += eaten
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
    for row in range(len(count)):
        if emerged[row] <= day:
            census[OFFSHORE if emerged[row] <= day - inshore_days else INSHORE] += count[row]
            census[BIOMASS_MG] += count[row] * _weight_mg(length[row])


@compiled
def _thin_groups(
    rows: Rows, count: NDArray, risks: NDArray, fates: NDArray, deaths: NDArray, key: np.uint64
) -> None:
    """One week's binomial deaths in each group, shared among the causes as their risks say."""
    emerged, length, _, budget = rows
    own, hazard = np.zeros((len(risks), len(count)), np.float32), np.zeros(len(count), np.float32)
    for cause in range(len(risks)):
        risk, part = risks[cause], own[cause]
        from_day, to_day, rate, per_square_mm = (
            risk["from_day"],
            risk["to_day"],
            risk["hazard"],
            risk["per_square_mm"],
        )
        for row in range(len(count) if rate > 0 else 0):
            strikes = (from_day <= emerged[row]) & (emerged[row] <= to_day)
            part[row] = hazard_at(length[row], rate, per_square_mm) if strikes else np.float32(0)
            hazard[row] += part[row]
    deaths_by_cause, dead = np.zeros(len(risks)), 0
    for row in range(len(count)):
        if hazard[row] > 0 and count[row]:
            dying, key = binomial(count[row], _chance_of(np.float64(hazard[row])), key)
            dead += dying
            count[row] -= dying
            for cause in range(len(risks)):
                deaths_by_cause[cause] += own[cause, row] * (dying / hazard[row])
            if not count[row]:
                budget[row] = -fates[own[:, row].argmax()]
    for cause in range(len(risks)):
        if dead and deaths_by_cause[cause]:
            share, key = binomial(dead, min(deaths_by_cause[cause] / deaths_by_cause[cause:].sum(), 1.0), key)
            deaths[cause] += share
            dead -= share


@compiled
def _chance_of(hazard: float) -> float:
    """1 - exp(-hazard), by its series where that is good to the precision of the hazard itself."""
    if hazard > 0.1:
        return 1 - np.exp(-hazard)
    return hazard * (1 - hazard * (1 / 2 - hazard * (1 / 6 - hazard * (1 / 24 - hazard * (1 / 120)))))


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
