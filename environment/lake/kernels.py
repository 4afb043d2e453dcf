"""The tuned loops that apply the lake's rules to every fry.

Each loop runs over a block of rows that fits in the processor's first cache, without a branch, so that it
compiles to vector instructions. All sums are of whole numbers. They therefore come out the same
in any order, and no result depends on threads, on blocks or on when the dead are cleared away.
"""

import numpy as np
from numpy.typing import NDArray

from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled, inlined
from agents.storage.dice import random_bits
from environment.hazards.week import LETHAL, lot_of, spend_budgets, thin_groups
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

Rows = tuple[NDArray, NDArray, NDArray, NDArray]
"""The columns that a week needs: emergence day, length, vigour and hazard budget."""
Own = tuple[NDArray, NDArray, int]
"""The hazards of processes: a row of answers from each, the factor that makes each weekly, and the first column."""
NO_OWN: Own = np.zeros((0, 0)), np.zeros(0), 0


@compiled
def hazards_of(
    emerged: NDArray, length: NDArray, risks: NDArray, own: Own, day: int, hazards: NDArray
) -> None:
    """Fill a row of `hazards` for each of the lake's risks, and then for each process."""
    for cause in range(len(risks)):
        risk, hazard = risks[cause], hazards[cause]
        from_day, to_day, rate, per_square_mm = (
            risk["from_day"],
            risk["to_day"],
            risk["hazard"],
            risk["per_square_mm"],
        )
        if rate <= 0:
            hazard[:] = 0
        for row in range(len(emerged) if rate > 0 else 0):
            if_exposed = hazard_at(length[row], rate, per_square_mm)
            hazard[row] = (
                if_exposed if (from_day <= emerged[row]) & (emerged[row] <= to_day) else np.float32(0)
            )
    own_hazards(emerged, own, day, hazards[len(risks) :])


@compiled
def own_hazards(emerged: NDArray, own: Own, day: int, hazards: NDArray) -> None:
    answers, weeks, start = own
    for process in range(len(weeks)):
        answer, hazard, factor = answers[process][start:], hazards[process], weeks[process]
        for row in range(len(emerged)):
            hazard[row] = _weekly(answer[row], factor, emerged[row] <= day)


@inlined
def _weekly(answer: float, factor: float, is_out: bool | np.bool_) -> np.float32:
    """The answer for a fry that is dead or in the gravel may be anything."""
    weekly = np.float32(answer) * np.float32(factor)
    return min(weekly, np.float32(LETHAL)) if is_out & (weekly > 0) else np.float32(0)


@compiled
def _grow(emerged: NDArray, length: NDArray, vigour: NDArray, day: int, growth_mm: float) -> None:
    per_pct, today = np.float32(growth_mm / 100), np.int16(day)
    for row in range(len(length)):
        length[row] += (per_pct if emerged[row] <= today else np.float32(0)) * np.float32(vigour[row])


@compiled
def weight_mg(length: np.float32) -> np.int32:
    return np.int32(min(_MG_PER_CUBIC_MM * length * length * length, _HEAVIEST_MG))


@compiled
def _count(
    emerged: NDArray, length: NDArray, budget: NDArray, day: int, inshore_days: int, census: NDArray
) -> None:
    today, last_offshore = np.int16(day), np.int16(day - inshore_days)
    swimming = offshore = biomass = np.int32(0)
    for row in range(len(budget)):
        swims = (budget[row] > 0) & (emerged[row] <= today)
        weight = weight_mg(length[row])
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
    own: Own,
) -> None:
    """One week for fry that are an agent each. Adds to `deaths`, and to the `census` of the next week."""
    # The guild of each zone. The index of the other causes stands for none.
    other = near = far = len(risks) - 1
    is_simple = len(own[1]) < 2
    for cause in range(other):
        if risks[cause]["hazard"] > 0:
            is_inshore = risks[cause]["from_day"] > 0
            is_simple &= (near if is_inshore else far) == other
            near, far = (cause, far) if is_inshore else (near, cause)
    if is_simple:
        _live_simple_week(rows, (day, risks, near, far, fates, growth_mm, inshore_days, deaths, census), own)
        return
    hazards = np.empty((len(fates), BLOCK), np.float32)
    for start in _starts_of_blocks(len(rows[0]), day // 7 % 2 == 1):
        some = slice(start, start + BLOCK)
        emerged, length, budget = rows[0][some], rows[1][some], rows[3][some]
        hazards_of(emerged, length, risks, (own[0], own[1], start), day, hazards)
        spend_budgets(budget, hazards, fates, deaths)
        _grow(emerged, length, rows[2][some], day, growth_mm)
        _count(emerged, length, budget, day + 7, inshore_days, census)


@compiled
def _live_simple_week(rows: Rows, week: tuple, own: Own) -> None:
    day, risks, _, _, _, _, inshore_days, _, _ = week
    starts, has_other = _starts_of_blocks(len(rows[0]), day // 7 % 2 == 1), risks[-1]["hazard"] > 0
    if len(own[1]):
        for start in starts:
            _finish_week(rows, start, week, own, True, True, True)
        return
    for start in starts:
        if _latest(rows[0][start : start + BLOCK]) > day - inshore_days:
            if has_other:
                _finish_week(rows, start, week, own, True, True, False)
            else:
                _finish_week(rows, start, week, own, True, False, False)
        elif has_other:
            _finish_week(rows, start, week, own, False, True, False)
        else:
            _finish_week(rows, start, week, own, False, False, False)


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
def _finish_week(
    rows: Rows, start: int, week: tuple, own: Own, is_mixed: bool, has_other: bool, has_own: bool
) -> None:
    """`spend_budgets` for a guild of each zone, other causes and one process, with `_grow` and `_count`.

    It gives the same fish in a single pass, and serves most lakes. It is compiled apart for a block whose fry are all
    offshore, which is not mixed, and for a week with no other causes.
    Each of those leaves out about a third of the arithmetic.
    """
    some = slice(start, start + BLOCK)
    emerged, length, vigour, budget = rows[0][some], rows[1][some], rows[2][some], rows[3][some]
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
    answers, own_mark = own[0][0, some] if has_own else own[1], np.float32(-fates[-1])
    weeks = own[1][0] if has_own else 0.0
    dead = eaten_far = died = taken = swimming = offshore = biomass = np.int32(0)
    for row in range(len(budget)):
        out, size, had = np.int32(emerged[row]), length[row], budget[row]
        is_out, is_far = (not is_mixed) | (out <= today), (not is_mixed) | (out <= last_offshore)
        hazard = far_hazard if is_far else near_hazard if is_out else none
        predation = hazard_at(size, hazard, far_per_mm if is_far else near_per_mm)
        left, mark, is_other, is_own = had - predation, far_mark if is_far else near_mark, False, False
        if has_own:
            background, of_process = other_hazard if is_out else none, _weekly(answers[row], weeks, is_out)
            left, share = (
                left - background - of_process,
                (predation + background + of_process) * lot_of(had) - predation,
            )
            is_own = (share - background >= 0) & (of_process > 0)
            is_other = (share >= 0) & (background > 0) & (not is_own)
            mark = own_mark if is_own else other_mark if is_other else mark
        elif has_other:
            left -= other_hazard if is_out else none
            is_other = (predation + other_hazard) * lot_of(had) >= predation
            mark = other_mark if is_other else mark
        lives = left > 0
        dies = np.int32((had > 0) & ~lives)
        budget[row] = left if lives else mark if had > 0 else had
        dead, died = np.int32(dead + dies), np.int32(died + (dies if is_other else np.int32(0)))
        taken = np.int32(taken + (dies if is_own else np.int32(0)))
        size += (per_pct if is_out else none) * np.float32(np.int32(vigour[row]))
        length[row] = size
        swims, weight = lives & ((not is_mixed) | (out <= next_week)), weight_mg(size)
        swimming, biomass = np.int32(swimming + swims), np.int32(biomass + (weight if swims else np.int32(0)))
        if is_mixed:
            eaten_far = np.int32(
                eaten_far + (dies if is_far & (not is_other) & (not is_own) else np.int32(0))
            )
            offshore = np.int32(offshore + (lives & (out <= next_offshore)))
    eaten = dead - died - taken
    if not is_mixed:
        eaten_far, offshore = eaten, swimming
    deaths[near] += eaten - eaten_far
    deaths[far] += eaten_far
    deaths[other] += died
    deaths[-1] += taken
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
    today, last_offshore = np.int16(day), np.int16(day - inshore_days)
    for row in range(len(count)):
        fry = count[row]
        swims = fry if emerged[row] <= today else 0
        swimming, biomass = swimming + swims, biomass + swims * weight_mg(length[row])
        offshore += fry if emerged[row] <= last_offshore else 0
    census[INSHORE] += swimming - offshore
    census[OFFSHORE] += offshore
    census[BIOMASS_MG] += biomass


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
    own: Own,
) -> NDArray:
    """Several weeks in one call. Leaves each week's growth in `growth_mm`, and returns any groups' last hazards."""
    hazards = np.empty((len(fates), len(count)), np.float32)
    for week in weeks:
        day = week_ends(week)
        census += neighbours
        weekly_risks(day, census, guilds, lake, risks)
        growth_mm[week] = gain_mm = weekly_growth(day, census, lake)
        if len(count):
            hazards_of(rows[0], rows[1], risks, own, day, hazards)
            thin_groups(count, rows[3], hazards, fates, deaths, random_bits(key + np.uint64(week)))
            _grow(rows[0], rows[1], rows[2], day, gain_mm)
            take_census(rows, count, day + 7, lake.inshore_days, census)
        else:
            census[:] = 0
            live_week(rows, day, risks, fates, gain_mm, lake.inshore_days, deaths, census, own)
    return hazards


@compiled
def exposed_rows(emerged: NDArray, budget: NDArray, day: int) -> NDArray:
    """The rows that are alive and out of the gravel."""
    rows, found = np.empty(len(budget) + 1, np.intp), np.uintp(0)
    for row in range(len(budget)):
        rows[found] = row
        found += np.uintp((budget[row] > 0) & (emerged[row] <= day))
    return rows[:found]
