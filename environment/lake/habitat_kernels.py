"""The tuned loops of a week among habitats. In the usual two they give just the fish that `kernels.py` gives."""

import numpy as np
from numpy.typing import NDArray

from agents.fry import GRAMS_PER_CUBIC_MM
from agents.storage.compiled import compiled
from environment.hazards.week import spend_budgets
from environment.lake.foraging import FRY, MG, Week, quartic, root_of, terms_of
from environment.lake.kernels import BLOCK, Own, own_hazards, weight_mg
from environment.lake.rules import hazard_at

Rows = tuple[NDArray, NDArray, NDArray, NDArray, NDArray, NDArray]
"""Emergence day, length, girth, vigour, hazard budget and habitat."""


@compiled
def part_of(rows: Rows, start: int, end: int) -> Rows:
    emerged, length, girth, vigour, budget, habitat = rows
    return (
        emerged[start:end],
        length[start:end],
        girth[start:end],
        vigour[start:end],
        budget[start:end],
        habitat[start:end],
    )


@compiled
def usual_habitats(emerged: NDArray, last_offshore: int, nursery: int, home: int) -> NDArray:
    habitat, day, near, far = (
        np.empty(len(emerged), np.int8),
        np.int16(last_offshore),
        np.int8(nursery),
        np.int8(home),
    )
    for row in range(len(emerged)):
        habitat[row] = far if emerged[row] <= day else near
    return habitat


@compiled
def add_to_census(rows: Rows, count: NDArray, day: int, census: NDArray) -> None:
    """Count and weigh the fry in each habitat. `count` is empty if every agent is one fish."""
    emerged, length, girth, _, budget, habitat = rows
    today = np.int16(day)
    for row in range(len(count)):
        fry, body_mm = count[row] * (emerged[row] <= today), length[row] * girth[row]
        # Expected numbers are not whole, and must not jump with a rounding.
        mg = 1000 * GRAMS_PER_CUBIC_MM * body_mm**3 if isinstance(count[row], float) else weight_mg(body_mm)
        census[FRY, habitat[row]] += fry
        census[MG, habitat[row]] += fry * mg
    weights = np.empty(min(len(budget), BLOCK), np.int32)
    for start in range(0, 0 if len(count) else len(budget), BLOCK):
        out, size, thin, _, left, where = part_of(rows, start, start + BLOCK)
        for row in range(len(left)):
            weight = weight_mg(size[row] * thin[row])
            weights[row] = weight if (left[row] > 0) & (out[row] <= today) else np.int32(-1)
        for place in range(census.shape[1]):
            swimming = biomass = np.int32(0)
            for row in range(len(left)):
                is_there = (np.int32(where[row]) == np.int32(place)) & (weights[row] >= 0)
                swimming = np.int32(swimming + is_there)
                biomass = np.int32(biomass + (weights[row] if is_there else np.int32(0)))
            census[FRY, place] += swimming
            census[MG, place] += biomass


@compiled
def usual_gains(rows: Rows, intake: NDArray, week: Week, gain: NDArray) -> None:
    _, length, girth, vigour, _, habitat = rows
    appetite = terms_of(week.appetite)
    root, eaten = np.empty(len(length), np.float32), np.empty(len(length), np.float32)
    for row in range(len(length)):
        root[row] = root_of(length[row] * girth[row])
        eaten[row] = np.float32(np.int32(vigour[row])) * quartic(appetite, root[row])
    for place in range(len(intake)):
        per_pct, upkeep = np.float32(intake[place] / 100), terms_of(week.upkeep[place])
        for row in range(len(length)):
            there = per_pct * eaten[row] - quartic(upkeep, root[row])
            gain[row] = there if np.int32(habitat[row]) == np.int32(place) else gain[row]


@compiled
def hazards_in(
    rows: Rows, start: int, risks: NDArray, exposure: NDArray, own: Own, week: Week, hazards: NDArray
) -> None:
    """Fill a row of `hazards` for each guild, for other causes and for each process.

    `exposure` has a row for each guild, in which these fry begin at `start`. Without any, habitats decide it.
    """
    emerged, length, _, _, _, habitat = rows
    today, none = np.int16(week.day), np.float32(0)
    for cause in range(len(risks)):
        hazard, rate, per_square_mm, places = hazards[cause], risks[cause, 0], risks[cause, 1], np.int32(0)
        for place in range(week.hunts.shape[1]):
            places |= np.int32(cause == len(week.hunts) or week.hunts[cause, place]) << place
        if rate <= 0:
            for row in range(len(emerged)):
                hazard[row] = none
        elif cause < len(exposure):
            factor = exposure[cause][start:]
            for row in range(len(emerged)):
                hazard[row] = factor[row] * hazard_at(length[row], rate, per_square_mm)
        else:
            for row in range(len(emerged)):
                is_there = np.int32(np.int32(places) >> np.int32(habitat[row] & 15)) & np.int32(1)
                if_exposed = hazard_at(length[row], rate, per_square_mm)
                hazard[row] = if_exposed if (emerged[row] <= today) & (is_there != 0) else none
    own_hazards(emerged, own, week.day, hazards[len(risks) :])


@compiled
def grow(rows: Rows, gain: NDArray, day: int, starving_girth: float) -> int:
    """A fry regains any weight that it has lost, and only then grows longer. Returns the agents that starve."""
    emerged, length, girth, _, budget, _ = rows
    today, least, starving = np.int16(day), np.float32(starving_girth), np.int32(0)
    for row in range(len(length)):
        swims = (emerged[row] <= today) & (budget[row] > 0)
        body = max(length[row] * girth[row] + gain[row], np.float32(0))
        longer = max(length[row], body)
        girth[row], length[row] = body / longer if swims else girth[row], longer if swims else length[row]
        starving = np.int32(starving + (swims & (girth[row] < least)))
    return int(starving)


@compiled
def live_singly(
    rows: Rows, first: int, offer: tuple, own: Own, week: Week, fates: NDArray, deaths: NDArray
) -> int:
    """One week for fry that are an agent each, from row `first` of their brood. Returns how many starve."""
    intake, risks, exposure, given, starving_girth = offer
    hazards, usual, starving = np.empty((len(fates), BLOCK), np.float32), np.zeros(BLOCK, np.float32), 0
    for start in range(0, len(rows[0]), BLOCK):
        block = part_of(rows, start, start + BLOCK)
        hazards_in(block, first + start, risks, exposure, (own[0], own[1], start), week, hazards)
        spend_budgets(block[4], hazards, fates, deaths)
        if not len(given):
            usual_gains(block, intake, week, usual)
        starving += grow(block, given[first + start :] if len(given) else usual, week.day, starving_girth)
    return starving
