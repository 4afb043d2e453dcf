"""A stock's fish and deaths, week by week."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from abm.individual.population import Population
from abm.results.kept import WEEKLY, KeptRows
from agents.dates import WEEKS, last_day_of
from agents.fates import Place
from agents.fry import Fry
from agents.storage.columns import filled
from agents.storage.compiled import compiled

_WHEN = {
    "trial": pa.int64(),
    "stock": pa.string(),
    "year": pa.int64(),
    "week": pa.int64(),
    "stage": pa.string(),
}
_MEANS = ("mean_weight_g", "mean_length_mm", "mean_condition")
_SCHEMAS = {
    "weeks": pa.schema(
        _WHEN | {"place": pa.string(), "fish": pa.int64()} | dict.fromkeys(_MEANS, pa.float64())
    ),
    "weekly_deaths": pa.schema(_WHEN | {"cause": pa.string(), "deaths": pa.int64()}),
}
_PLACES = [place.name.lower() for place in Place]


class WeekLog:
    """The two tables of `run.keep_weeks`. A year's rows go to disk as it ends."""

    def __init__(self, trial: int) -> None:
        self.trial, self.kept = trial, {name: KeptRows() for name in WEEKLY}
        self.rows: dict[str, list[tuple]] = {name: [] for name in WEEKLY}
        self.dead_so_far: dict[tuple[str, str], int] = {}

    def count_fish(self, stock: Population, week: int) -> None:
        totals: dict[tuple[str, str], NDArray] = {}
        for stage, fish, is_counted, place, names, sizes in _stages(stock, last_day_of(week)):
            measures = [filled(len(fish), np.nan, np.float32) if each is None else each for each in sizes]
            by_place = _tally(
                place.astype(np.int8), np.ascontiguousarray(fish.count), is_counted, len(names), *measures
            )
            for name, own in zip(names, by_place, strict=True):
                totals[stage, name] = totals.get((stage, name), 0) + own
        self.rows["weeks"] += [
            (*self._when(stock, week), *where, int(own[0]), *(own[1:] / own[0]).tolist())
            for where, own in totals.items()
            if own[0]
        ]

    def count_deaths(self, stock: Population, week: int) -> None:
        """Call it once the week's events are over."""
        dead, days, books = Counter(stock.books.deaths), range(last_day_of(week) + 1), stock.books
        for young in (stock.lake.fry, stock.lake.yearlings, *stock.hatchery.young.values()):
            dead.update({("fry", stock.fates.names[fate]): fish for fate, fish in young.deaths.items()})
        run = stock.spawners
        migrants = (
            ("smolt", stock.smolts),
            ("smolt", stock.at_sea),
            ("adult", run.only(~run.jack)),
            ("jack", run.only(run.jack)),
        )
        for stage, fish in migrants:
            dead.update({(stage, cause): number for cause, number in books.deaths_on(days, fish).items()})
        new = dead - Counter(self.dead_so_far)
        self.rows["weekly_deaths"] += [(*self._when(stock, week), *key, new[key]) for key in sorted(new)]
        self.dead_so_far = {} if week == WEEKS else dict(dead)
        for name, rows in self.rows.items() if week == WEEKS else ():
            schema = _SCHEMAS[name]
            self.kept[name].add(pa.table(list(zip(*rows, strict=True)) or [()] * len(schema), schema=schema))
            rows.clear()

    def _when(self, stock: Population, week: int) -> tuple:
        return self.trial, stock.scenario.stock, stock.year, week


def _stages(stock: Population, day: int) -> Iterator[tuple[str, Any, NDArray, NDArray, list[str], tuple]]:
    """Each cohort with its stage, the rows to count, their places as numbers and names, and `_MEANS` where known."""
    lake, year = stock.lake, stock.year

    def sizes(fry: Fry) -> tuple:
        return fry.weight_g, fry.length_mm, fry._conditions()

    for stage, fry in (("fry", lake.fry), ("yearling", lake.yearlings)):
        place = np.where(fry.place(year, day) == Place.GRAVEL, 0, 1 + fry._habitats_on(day))
        yield stage, fry, fry.alive(), place, ["gravel", *lake.lake.habitats], sizes(fry)
    for fry in stock.hatchery.young.values():
        yield "fry", fry, fry.alive(), fry.place(year, day), _PLACES, sizes(fry)
    for fish in (stock.smolts, stock.at_sea):
        yield "smolt", fish, fish.alive(day), fish.place(year, day), _PLACES, (fish.weight_g, None, None)
    run = stock.spawners
    for stage, which in (("adult", ~run.jack), ("jack", run.jack)):
        yield (
            stage,
            run,
            which & run.at_risk(day),
            run.place(year, day),
            _PLACES,
            (None, 10 * run.length_cm, None),
        )


@compiled
def _tally(
    place: NDArray,
    count: NDArray,
    is_counted: NDArray,
    places: int,
    weight: NDArray,
    length: NDArray,
    condition: NDArray,
) -> NDArray:
    """For each place, its fish and the sum of each measure over them."""
    totals = np.zeros((places, 4))
    for row in range(len(place)):
        if is_counted[row]:
            own, fish = totals[place[row]], np.float64(count[row])
            own[0], own[1] = own[0] + fish, own[1] + fish * weight[row]
            own[2], own[3] = own[2] + fish * length[row], own[3] + fish * condition[row]
    return totals
