"""Dates for groups, as fine as those of single fish.

If each group drew one date, a day would have several whole groups or none. Predators that fill up each night would then
go hungry on some nights and be swamped on others, and take too few.
"""

import numpy as np
from numpy.typing import NDArray

from agents.storage.cohort import Cohort
from agents.storage.compiled import compiled
from agents.storage.dice import binomial, new_key, position_of, shuffle, uniform


def cut_by_day(fish: Cohort, chances: NDArray, rng: np.random.Generator) -> NDArray[np.int16]:
    """Each row's day, once groups have been divided so that the days have a multinomial draw of all the fish.

    The groups fill the days in a random order. One that does not fit is cut, which adds at most a row for each day.
    """
    *groups, days = _cut(fish.count, fish.id, np.ascontiguousarray(chances), new_key(rng), new_key(rng))
    fish.add_groups(*groups)
    return days


@compiled
def _cut(count: NDArray, ids: NDArray, chances: NDArray, key: np.uint64, order_key: np.uint64) -> tuple:
    size, room, order = len(count), len(count) + len(chances), np.arange(len(count))
    shuffle(order, order_key)
    old, new_count, new_ids = np.empty(room, np.intp), np.empty(room, np.int64), np.empty(room, np.int64)
    days, end, day, places, undated = np.empty(room, np.int16), size, -1, 0, count.sum()
    later = np.cumsum(chances[::-1])[::-1]
    for row in order:
        left, at = count[row], int(row)
        while True:
            while left and not places:
                day += 1
                places = binomial(undated, min(chances[day] / later[day], 1.0), position_of(key, day))
                undated -= places
            number = min(left, places)
            old[at], new_count[at], new_ids[at], days[at] = row, number, ids[row] + count[row] - left, day
            left, places = left - number, places - number
            if not left:
                break
            at, end = end, end + 1
    return old[size:end], new_count[:end], new_ids[:end], days[:end]


@compiled
def draw_given(cumulative: NDArray, given: NDArray, key: np.uint64) -> NDArray[np.int16]:
    """For each row that is `given`, a column of a table whose chances add up along its rows."""
    drawn, quantile, last = np.zeros(len(given), np.int16), np.empty(len(given)), cumulative.shape[1] - 1
    for at in range(len(given)):
        quantile[at] = uniform(position_of(key, at)) * cumulative[given[at], last]
    # All the rows take each step of the search in turn, so that none waits on its own last step.
    for step in (256, 128, 64, 32, 16, 8, 4, 2, 1):
        for at in range(len(given)):
            below = cumulative[np.uintp(given[at]), np.uintp(min(drawn[at] + step - 1, last))] < quantile[at]
            drawn[at] += step * below
    return drawn
