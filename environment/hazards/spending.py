"""The tuned loops that apply the hazards of processes to migrants, as competing risks.

An agent holds a budget, an Exp(1) random number. When the cumulative hazard summed over its fish exceeds it, one of
them dies and a new budget is drawn. Every random number follows from a key and the id of a fish. So the same fish die
on the same days, whether a leg is simulated at once or a day at a time.
"""

import numpy as np
from numpy.typing import NDArray

from agents.fates import ALIVE
from agents.smolt import time_of_death
from agents.storage.compiled import compiled, inlined
from agents.storage.dice import binomial, exponential, position_of, random_bits
from agents.storage.vector_maths import survival
from environment.hazards.week import LETHAL

_MANY = 3.0
"""A group that expects this many deaths in a day has them in one binomial draw."""
_ROW, _NUMBER, _RISK, _DAY, _ID = range(5)


@compiled
def present(rows: NDArray, first: NDArray, end: NDArray, scheduled: tuple, day: int) -> NDArray:
    """Which of some rows are on a leg, and alive as a day begins."""
    fate, death_day, moment = scheduled
    is_there = np.empty(len(rows), np.bool_)
    for at in range(len(rows)):
        is_there[at] = (first[at] <= np.int16(day)) & (np.int16(day) < end[at])
    found, size = _where(is_there), np.uintp(0)
    for at in found:
        row = np.uintp(rows[np.uintp(at)])
        found[size] = at
        size += np.uintp((fate[row] == ALIVE) | (death_day[row] + (moment[row] > 0) > day))
    return found[:size]


@compiled
def _where(mask: NDArray) -> NDArray:
    """`nonzero` with no branch, which is several times as fast when the mask has no pattern."""
    found, size = np.empty(len(mask) + 1, np.intp), np.uintp(0)
    for at in range(len(mask)):
        found[size] = at
        size += np.uintp(mask[at])
    return found[:size]


@compiled
def living_from(fate: NDArray, death_day: NDArray, day: int) -> NDArray:
    lives = np.empty(len(fate), np.bool_)
    for row in range(len(fate)):
        lives[row] = (fate[row] == ALIVE) | (death_day[row] >= day)
    return _where(lives)


@compiled
def first_budgets(ids: NDArray, first_id: int, key: np.uint64) -> NDArray:
    budget = np.empty(len(ids))
    for row in range(len(ids)):
        budget[row] = exponential(
            np.int32(random_bits(position_of(key, ids[row] - first_id)) >> np.uint64(33))
        )
    return budget


@compiled
def spend(
    rows: NDArray, dates: NDArray, risks: tuple, fish: tuple, budget: NDArray, days: tuple, key: np.uint64
) -> tuple[NDArray, NDArray]:
    """Expose some rows to some days' hazards. A scheduled death is a competing risk, and may come first.

    A risk's `legs` are the two rows of `dates` between which it acts. A row whose fish all die is given its fate.
    Other victims leave their row's count, and are returned as the rows of `Migrant.add_dead`, with each risk's dead.
    """
    (legs, hazards, _), (_, count, fate, death_day, moment, _) = risks, fish
    exposed = _exposed(dates, legs, hazards, days)
    affected, until = np.empty(len(exposed) + 1, np.intp), np.empty(len(rows))
    found, most = np.uintp(0), 0
    for at in exposed.view(np.uintp):
        row = np.uintp(rows[at])
        until[at] = min(float(days[1]), time_of_death(fate[row], death_day[row], moment[row]))
        exposure = peak = risk_days = 0.0
        for risk in range(len(legs)):
            first, end = dates[np.uintp(legs[risk, 0]), at], dates[np.uintp(legs[risk, 1]), at]
            span = min(float(end), until[at]) - max(float(first), float(days[0]))
            rate = min(hazards[risk, at], LETHAL) if span > 0 else 0.0
            exposure, peak = exposure + rate * span, peak + rate
            risk_days += span + 1 if rate > 0 else 0.0
        # Most rows lose no fish, and only have their budgets reduced.
        number = count[row] if len(count) else 1
        is_safe = (number * exposure <= budget[row]) & ((number == 1) | (number * peak < _MANY))
        budget[row] -= number * exposure if is_safe else 0.0
        affected[found], found = at, found + np.uintp(not is_safe)
        most += 0 if is_safe else min(number, int(risk_days))
    victims = np.empty((most, 5), np.int64)
    return _draw_deaths(
        affected[:found], rows, dates, risks, fish, budget, (float(days[0]), until), key, victims
    )


@compiled
def _exposed(dates: NDArray, legs: NDArray, hazards: NDArray, days: tuple) -> NDArray:
    """The rows that have a hazard above 0 on any of the days."""
    is_exposed, (start, stop) = np.zeros(dates.shape[1], np.bool_), days
    for risk in range(len(legs)):
        first, end, hazard = dates[legs[risk, 0]], dates[legs[risk, 1]], hazards[risk]
        for at in range(len(is_exposed)):
            is_exposed[at] |= (first[at] < np.int16(stop)) & (np.int16(start) < end[at]) & (hazard[at] > 0)
    return _where(is_exposed)


@compiled
def _draw_deaths(
    affected: NDArray,
    rows: NDArray,
    dates: NDArray,
    risks: tuple,
    fish: tuple,
    budget: NDArray,
    times: tuple,
    key: np.uint64,
    victims: NDArray,
) -> tuple[NDArray, NDArray]:
    legs, hazards, codes = risks
    ids, count, fate, death_day, moment, first_id = fish
    killed, acting, found = np.zeros(len(codes), np.int64), np.zeros(len(codes)), 0
    for at in affected:
        row, now, until, own = rows[at], times[0], times[1][at], found
        left = had = count[row] if len(count) else 1
        while now < until and left:
            # The total hazard is constant from `now` until the next risk begins or ends.
            rate, change = 0.0, until
            for risk in range(len(codes)):
                begins, ends = float(dates[legs[risk, 0], at]), float(dates[legs[risk, 1], at])
                acting[risk] = min(hazards[risk, at], LETHAL) if (begins <= now) & (now < ends) else 0.0
                rate += acting[risk]
                change = min(change, begins if begins > now else ends if ends > now else change)
            if rate == 0:
                now = change
                continue
            bits, dying = random_bits(position_of(key, ids[row] - first_id + left)), 1
            if left > 1 and left * rate >= _MANY:
                day = int(now)
                then, bits = min(day + 1.0, until), random_bits(bits + np.uint64(day))
                dying, now = binomial(left, 1 - survival(rate * (then - now)), bits), then
            else:
                if left * rate * (change - now) < budget[row]:
                    budget[row], now = budget[row] - left * rate * (change - now), change
                    continue
                now, budget[row] = (
                    min(now + budget[row] / (left * rate), change - 1e-9),
                    exponential(np.int32(bits >> np.uint64(33))),
                )
                day = int(now)
            left -= dying
            found = _assign_causes(dying, acting, bits, day, victims, own, found)
        for victim in range(own, found):
            number, risk = victims[victim, _NUMBER], victims[victim, _RISK]
            had, killed[risk] = had - number, killed[risk] + number
            victims[victim, _ROW], victims[victim, _RISK], victims[victim, _ID] = (
                row,
                codes[risk],
                ids[row] + had,
            )
        if not left:
            found -= 1
            left, fate[row], death_day[row] = (
                victims[found, _NUMBER],
                victims[found, _RISK],
                victims[found, _DAY],
            )
            moment[row] = 0
        if len(count):
            count[row] = left
    return victims[:found], killed


@inlined
def _assign_causes(
    dying: int, hazards: NDArray, bits: np.uint64, day: int, victims: NDArray, own: int, found: int
) -> int:
    """Share deaths among the risks by hazard. The row's `victims` begin at `own`, one for each risk and day."""
    for risk in range(len(hazards)):
        if dying and hazards[risk] > 0:
            later = 0.0
            for other in range(risk + 1, len(hazards)):
                later += hazards[other]
            bits, victim = position_of(bits, 1), found - 1
            share = binomial(dying, hazards[risk] / (hazards[risk] + later), bits) if later else dying
            while victim >= own and victims[victim, _DAY] == day and victims[victim, _RISK] != risk:
                victim -= 1
            if victim >= own and victims[victim, _DAY] == day:
                victims[victim, _NUMBER] += share
            elif share:
                victims[found, _NUMBER], victims[found, _RISK], victims[found, _DAY] = share, risk, day
                found += 1
            dying -= share
    return found
