"""Writing down one trial as it goes."""

from collections import defaultdict
from copy import copy
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.individual.adult_rows import adult_rows
from abm.individual.population import Population
from abm.individual.survey_log import SurveyLog
from abm.individual.trait_results import trait_results
from abm.individual.week_log import WeekLog
from abm.results.intervals import when_absent
from abm.results.kept import KeptRows
from abm.results.outcome import Outcome
from abm.results.tables import PEDIGREE
from abm.scenarios.calibration import Calibrated, beyond_belief
from abm.scenarios.scenario import Scenario
from agents.families import UNKNOWN
from agents.fates import Origin
from agents.storage.compiled import compiled
from agents.tagged import TaggedFish
from environment.books import COUNTS

_WEIGHT_STEP_G = 0.25


class Record:
    """The growing record of a trial."""

    def __init__(
        self, scenario: Scenario, trial: int, calibrated: Calibrated, drawn: dict[str, Any], *, detailed: bool
    ) -> None:
        self._scenario, self._trial, self._detailed = scenario, trial, detailed
        curve = calibrated.scenario.curve
        self._parameters = {
            f"curve.{name}": getattr(curve, name) for name in ("alpha", "beta", "delta", "sigma")
        }
        self._parameters |= drawn | calibrated.values | {"calibration_miss": calibrated.worst_miss}
        self._years: list[dict[str, Any]] = []
        """A row for each year that has ended."""
        self._measured: dict[str, float] = {}
        """What has been measured of this year's smolts and run."""
        self._adults = KeptRows() if scenario.run.keep_adults else None
        self._weeks = WeekLog(trial) if scenario.run.keep_weeks else None
        self._surveys = SurveyLog() if scenario.surveys else None
        self._deaths: dict[tuple[str, str], NDArray] = defaultdict(
            partial(np.zeros, scenario.years, np.int64)
        )
        self._details: dict[str, list[tuple]] = defaultdict(list)
        self._pedigree = {name: np.full(scenario.years, np.nan) for name in PEDIGREE}
        self._clipped: dict[str, NDArray] = defaultdict(partial(np.zeros, scenario.years))
        excesses = (
            beyond_belief(key, value, scenario.value(key)) for key, value in calibrated.values.items()
        )
        if (excess := max(excesses, default=0)) > 1:
            self._clipped["solved_value"][0] = excess
        self._smolts_watched_in: int | None = None
        self._oldest = 0
        """The greatest age at which a fish of this trial could breed."""

    def weeks_of(self, year: int) -> WeekLog | None:
        """Where a year's weeks are to be written, if anywhere."""
        return self._weeks if year >= self._scenario.first_year else None

    def watch_fry(self, population: Population, week: int | None = None) -> None:
        """Survey the new brood before it emerges or, given a week that has just ended, the fry in the lake."""
        if self._surveys and week:
            self._surveys.in_lake(population, week)
        elif self._surveys:
            self._surveys.at_emergence(population)

    def watch_smolts(self, population: Population, year: int) -> None:
        """Measure this year's smolts once all have left, before any of their rows are cleared away."""
        if year < self._scenario.first_year or year == self._smolts_watched_in:
            return
        smolts, self._smolts_watched_in = population.smolts, year
        self._measured = {"smolt_weight_g": population.smolt_weight_g}
        if self._surveys:
            self._surveys.of_smolts(population)
        if self._detailed:
            age_1 = (smolts.freshwater_age == 1) & (smolts.origin != int(Origin.HATCHERY))
            leaving = _histogram(smolts.smolt_day, smolts.count, np.ones(len(smolts), bool))
            self._details["timing"].append((year, "smolts leave", *leaving))
            steps, fish = _histogram(
                (smolts.smolt_weight_g / _WEIGHT_STEP_G).astype(np.int16), smolts.count, age_1
            )
            self._details["smolt_sizes"].append((year, (steps + 0.5) * _WEIGHT_STEP_G, fish))

    def watch(self, population: Population, year: int) -> None:
        """Measure this year's smolts and run, before their rows are cleared away."""
        if year < self._scenario.first_year:
            return
        self.watch_smolts(population, year)
        run = population.spawners
        self._measured |= trait_results(population)
        if self._surveys:
            self._surveys.of_run(population)
        if self._adults is not None:
            self._adults.add(adult_rows(population, self._trial))
        if not self._detailed:
            return
        adult = ~run.jack
        in_river = adult & (run.spared | (run.death_day >= run.entry_day))
        for event, days, which in (
            ("adults reach the coast", run.arrival_day, adult),
            ("adults enter the river", run.entry_day, in_river),
            ("adults pass the fence", run.fence_day, adult & run.escapes),
            ("adults spawn", run.spawn_day, adult & run.spared),
        ):
            self._details["timing"].append((year, event, *_histogram(days, run.count, which)))
        ages = 10 * run.freshwater_age.astype(np.int16) + run.ocean_age
        codes, fish = _histogram(ages, run.count, np.ones(len(run), bool))
        self._details["ages"].append((year, codes // 10, codes % 10, fish))

    def close_books(self, population: Population, year: int) -> None:
        """Check the year's books and copy them."""
        books = population.books
        if year >= self._scenario.first_year:
            books.check(year)
            counts = {name: books.counts[name] for name in COUNTS} | self._measured
            if population.has_strays:
                counts |= {
                    "straying.arrived": books.counts["strays_in"],
                    "straying.left": books.counts["strays_out"],
                }
            self._years.append(counts | population.processes.results())
            for cause, dead in books.deaths.items():
                self._deaths[cause][year - self._scenario.first_year] = dead
            for rate, excess in books.clipped.items():
                self._clipped[rate][year - self._scenario.first_year] = excess
            self._read_pedigree(population, year)
        books.begin_year()

    def finished(self, tagged: list[TaggedFish]) -> Outcome:
        """The record so far."""
        lived, usual = len(self._years), dict.fromkeys(COUNTS, 0) | {"smolt_weight_g": np.nan}
        usual |= {name: when_absent(name) for name in dict.fromkeys(chain(*self._years))}
        years = {
            name: np.array([[row.get(name, absent) for row in self._years]]) for name, absent in usual.items()
        }
        years = dict(
            sorted(years.items(), key=lambda column: "." in column[0] or column[1].dtype.kind == "f")
        )
        deaths = {cause: dead[None, :lived].copy() for cause, dead in self._deaths.items()}
        lives = [
            (
                fish.unique_id,
                fish.brood_year,
                fish.sex,
                *_parents(fish),
                fish.fate or "alive",
                *event[:3],
                event.place.name.lower(),
            )
            for fish in tagged
            if fish.stock == self._scenario.stock
            for event in fish.log
        ]
        parameters = {name: np.array([value]) for name, value in self._parameters.items()}
        details = {**self._details, "lives": lives} if self._detailed or lives else {}
        details = {name: [(self._scenario.stock, *row) for row in rows] for name, rows in details.items()}
        pedigree = {name: values[None, :lived].copy() for name, values in self._pedigree.items()}
        return Outcome(
            np.array([self._trial]),
            np.array([self._scenario.stock], object),
            years,
            deaths,
            parameters,
            details,
            pedigree,
            {rate: excess[None, :lived] for rate, excess in self._clipped.items()},
            copy(self._adults),
            {name: copy(rows) for name, rows in self._weeks.kept.items()} if self._weeks else {},
            self._surveys.tables(self._trial, self._scenario.stock, self._scenario.first_year + lived - 1)
            if self._surveys
            else {},
        )

    def _read_pedigree(self, population: Population, year: int) -> None:
        if population.pedigree is None:
            return
        first_year, scenario = self._scenario.first_year, population.scenario
        at_sea = np.flatnonzero(scenario.ocean.age_shares).max() + 1
        at_sea = len(scenario.ocean.age_shares) if population.processes["chance_of_maturing"] else at_sea
        in_lake = 3 if scenario.lake.age_2_share or population.processes["chance_of_smolting"] else 2
        self._oldest = max(self._oldest, at_sea + in_lake, 5 * scenario.hatchery.enabled)
        self._pedigree["inbreeding"][year - first_year] = population.inbreeding
        if (brood_year := year - int(self._oldest)) >= first_year:
            measures, sizes = population.pedigree.brood(brood_year)
            for name, value in measures.items():
                self._pedigree[name][brood_year - first_year] = value
            self._details["family_sizes"] += [(brood_year, *size) for size in sizes if self._detailed]


def _parents(fish: TaggedFish) -> tuple[int | None, int | None]:
    return (None, None) if fish.mother == UNKNOWN else (fish.mother, fish.father)


@compiled
def _histogram(values: NDArray, count: NDArray, which: NDArray) -> tuple[NDArray, NDArray]:
    """The values that some of the rows have, and the number of fish with each."""
    bars = np.zeros(np.intp(values.max()) + 1 if len(values) else 0, np.int64)
    for row in range(len(values)):
        bars[values[row]] += count[row] * which[row]
    found = bars.nonzero()[0]
    return found, bars[found]
