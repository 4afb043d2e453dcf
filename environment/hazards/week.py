"""Competing risks in a week of the lake. The total hazard sets survival, and causes share the deaths in proportion.

`hazards` has a row for each cause and a column for each agent. A cause whose hazard is 0 changes nothing.
"""

import numpy as np
from numpy.typing import NDArray

from agents.storage.compiled import compiled, inlined
from agents.storage.dice import binomial, binomials, position_of
from agents.storage.vector_maths import survival

LETHAL = 1e9
"""A hazard that no fish survives."""
_PARTS, _TINY = 2**20, np.float32(1e-30)
"""The causes' shares of a group's deaths are counted in so many parts, to keep the sums in integers."""


@inlined
def lot_of(budget: np.float32) -> np.float32:
    """A number from 0 to 1 that picks the cause of a fry's death. It is a hash of the last digits of its budget."""
    bits = np.uint32(np.float32(budget).view(np.uint32) * np.uint32(0x9E3779B1))
    return np.float32(np.int32(bits >> np.uint32(8))) * np.float32(2.0**-24)


@compiled
def _any_above_0(hazard: NDArray) -> bool:
    positive = np.int32(0)
    for row in range(len(hazard)):
        positive = np.int32(positive + (hazard[row] > 0))
    return bool(positive)


@compiled
def spend_budgets(budget: NDArray, hazards: NDArray, fates: NDArray, deaths: NDArray) -> None:
    """For fry that are an agent each. One whose budget runs out is marked with its fate, and added to `deaths`."""
    size = len(budget)
    left, share, mark = budget.copy(), np.zeros(size, np.float32), np.zeros(size, np.float32)
    causes = [cause for cause in range(len(hazards)) if _any_above_0(hazards[cause, :size])]
    for cause in causes:
        hazard = hazards[cause]
        for row in range(size):
            left[row], share[row] = left[row] - hazard[row], share[row] + hazard[row]
    for row in range(size):
        share[row] *= lot_of(budget[row])
    # The fate is that of the last cause whose part of the total begins at or below the draw.
    for cause in causes:
        hazard, own_mark = hazards[cause], np.float32(-fates[cause])
        for row in range(size):
            mark[row] = own_mark if (hazard[row] > 0) & (share[row] >= 0) else mark[row]
            share[row] -= hazard[row]
    for row in range(size):
        was_alive, lives = budget[row] > 0, left[row] > 0
        budget[row] = left[row] if lives else mark[row] if was_alive else budget[row]
        mark[row] = mark[row] if was_alive & ~lives else np.float32(0)
    for cause in causes:
        dead, own_mark = np.int32(0), np.float32(-fates[cause])
        for row in range(size):
            dead = np.int32(dead + (mark[row] == own_mark))
            mark[row] = np.float32(0) if mark[row] == own_mark else mark[row]
        deaths[cause] += dead


@compiled
def thin_groups(
    count: NDArray, budget: NDArray, hazards: NDArray, fates: NDArray, deaths: NDArray, key: np.uint64
) -> None:
    """For groups, whose deaths are binomial. One that is emptied is marked with the likeliest fate."""
    size = len(count)
    total, causes = (
        np.zeros(size, np.float32),
        [at for at in range(len(hazards)) if _any_above_0(hazards[at])],
    )
    for cause in causes:
        hazard = hazards[cause]
        for row in range(size):
            total[row] += hazard[row]
    if not len(causes):
        return
    chance = np.empty(size)
    for row in range(size):
        chance[row] = 1 - survival(np.float64(total[row]))
    dying, dead, emptied = binomials(count, chance, key), 0, 0
    for row in range(size):
        count[row] -= dying[row]
        dead, emptied = dead + dying[row], emptied + ((dying[row] > 0) & (count[row] == 0))
    for row in range(size if emptied else 0):
        if dying[row] and not count[row]:
            budget[row] = -fates[hazards[:, row].argmax()]
    unclaimed = dead * _PARTS
    for turn, cause in enumerate(causes[:-1]):
        hazard, claim = hazards[cause], 0
        for row in range(size):
            claim += dying[row] * np.int32(np.float32(_PARTS) * hazard[row] / max(total[row], _TINY))
        share = binomial(dead, min(claim / max(unclaimed, 1), 1.0), position_of(key, size + turn))
        deaths[cause] += share
        dead, unclaimed = dead - share, unclaimed - claim
    deaths[causes[-1]] += dead
