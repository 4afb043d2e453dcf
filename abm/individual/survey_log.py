"""Making a stock's surveys as its year goes by, and keeping what they find."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.individual.population import Population
from abm.results.surveys import SurveyTables, table_of
from agents.dates import SPRING_WEEK, day_name, last_day_of
from agents.fates import Origin
from agents.fry import Fry, lake_day
from agents.smolt import Smolt
from agents.storage.cohort import Cohort
from environment.books import BROODSTOCK, CAUGHT
from environment.surveys.counting import (
    Finding,
    counts,
    mean_size,
    sample_of,
    spawning_success,
    spread_of_sizes,
)
from environment.surveys.survey import Survey
from environment.surveys.tags import Release, histories, lives_to, note_passages, release, years_to_finish

_CLIPPED = int(Origin.HATCHERY)


class _Visit(NamedTuple):
    """One replicate of a survey, in one year."""

    survey: Survey
    label: tuple[str, int, int]
    """Its name, its repeat and the year."""
    rng: np.random.Generator


class SurveyLog:
    """The rows of a stock's tables of surveys, in one trial."""

    def __init__(self) -> None:
        self.findings: list[tuple] = []
        self.fish: list[tuple] = []
        self.releases: list[Release] = []

    def at_emergence(self, stock: Population) -> None:
        fry = stock.lake.fry
        if visits := list(_visits(stock, "fry_trap")):
            for visit, found in _at_gates(visits, fry, {"fry": ~_is_clipped(stock, fry)}, fry.emergence_day):
                self._enter(visit, found, stock.year - 1)

    def in_lake(self, stock: Population, week: int) -> None:
        """At the end of a week. Only fry in their first year are sampled."""
        if not (
            visits := [
                each for each in _visits(stock, "acoustic", "trawl", "tags") if each.survey.week == week
            ]
        ):
            return
        fry, day = stock.lake.fry, last_day_of(week)
        swims, brood_year = (
            fry.alive() & (fry.emergence_day <= lake_day(day)),
            stock.year - 1 - (week <= SPRING_WEEK),
        )
        for visit in visits:
            if visit.survey.kind == "acoustic":
                self._enter(
                    visit, counts(visit.survey, {"fry": fry.fish_in(swims)}, visit.rng), brood_year, day
                )
            elif visit.survey.kind == "trawl":
                self._trawl(visit, stock, fry.take(swims), brood_year, day)
            else:
                self._tag(visit, fry, swims, fry.length_mm, fry.weight_g)

    def of_smolts(self, stock: Population) -> None:
        """Once all of the year's have left, and their fates are known."""
        smolts = stock.smolts
        is_clipped = smolts.origin == _CLIPPED
        ages = {f"smolts_age{age}": ~is_clipped & (smolts.freshwater_age == age) for age in range(3)}
        kinds = {"smolts": np.ones(len(smolts), bool), "hatchery_smolts": is_clipped, **ages}
        brood_years = {name: stock.year - 1 - age for age, name in enumerate(ages)}
        for visit, counted in _at_gates(_visits(stock, "smolt_fence"), smolts, kinds, smolts.smolt_day):
            for found in counted:
                self._enter(visit, [found], brood_years.get(found.quantity))
            if visit.survey.sample:
                self._weigh(visit, smolts, stock.year)
        for visit in _visits(stock, "tags", stage="smolts"):
            self._tag(visit, smolts, kinds["smolts"], None, smolts.smolt_weight_g)
        self._follow(smolts, stock.year)

    def of_run(self, stock: Population) -> None:
        """Once it has spawned."""
        run = stock.spawners
        kinds = {"escapement": run.escapes & ~run.jack, "jack_escapement": run.escapes & run.jack}
        for visit, found in _at_gates(_visits(stock, "adult_fence"), run, kinds, run.fence_day):
            self._enter(visit, found, stock.year)
            if visit.label[:2] == (stock.scenario.fishery.counts.survey, 0):
                stock.counted_escapement[stock.year] = float(found[0].value)
        for visit in _visits(stock, "spawners"):
            self._enter(
                visit,
                counts(visit.survey, {"spawners": stock.books.counts["spawners"]}, visit.rng),
                stock.year,
            )
        for visit in _visits(stock, "carcasses"):
            is_carried_off = np.array(
                [fate == BROODSTOCK or fate.startswith(CAUGHT) for fate in stock.fates.names]
            )
            lies_there = run.female & run.escapes & ~is_carried_off[run.fate]
            females = run.fish_in(lies_there & run.spared), run.fish_in(lies_there & ~run.spared)
            self._enter(visit, spawning_success(visit.survey, *females, visit.rng), stock.year)
        for visit in _visits(stock, "tags", stage="adults"):
            self._tag(visit, run, ~run.jack & lives_to(run, run.arrival_day), 10 * run.length_cm, None)
        self._follow(run, stock.year)

    def tables(self, trial: int, stock: str, last_year: int) -> SurveyTables:
        """As they stand when a year has ended."""
        tags = [
            (*own["label"], *row)
            for own in self.releases
            for row in zip(
                own["ids"].tolist(),
                histories(own, as_seen=True),
                repeat(own["ends"] <= last_year),
                *(sizes.tolist() for sizes in own["sizes"]),
                histories(own, as_seen=False),
            )
        ]
        rows = {"surveys": self.findings, "sampled_fish": self.fish, "detections": tags}
        return {
            name: table_of(name, [(trial, stock, *row) for row in own if row[2] <= last_year])
            for name, own in rows.items()
        }

    def _weigh(self, visit: _Visit, smolts: Smolt, year: int) -> None:
        passes, is_clipped = visit.survey.is_open_on(smolts.smolt_day), smolts.origin == _CLIPPED
        rows = sample_of(smolts.count, passes.astype(float), visit.survey.sample, visit.rng)
        weights, broods = smolts.smolt_weight_g.astype(float), year - 1 - smolts.freshwater_age.astype(int)
        self._measured(visit, broods[rows], is_clipped[rows], np.full(len(rows), np.nan), weights[rows])
        for age, name in ((1, "smolt_weight"), (2, "age2_smolt_weight")):
            is_of_age = ~is_clipped & (smolts.freshwater_age == age)
            sizes = weights[rows[is_of_age[rows]]], weights, smolts.count * is_of_age
            self._enter(
                visit, mean_size(f"{name}_g", *sizes) + spread_of_sizes(f"{name}_cv", *sizes), year - 1 - age
            )

    def _trawl(self, visit: _Visit, stock: Population, fry: Fry, brood_year: int, day: int) -> None:
        survey, error = visit.survey, visit.survey.error(visit.rng)
        caught = fry.take(sample_of(fry.count, survey.selectivity(fry.length_mm), survey.sample, visit.rng))
        weights, lengths = (
            error * caught.weight_g.astype(float),
            np.cbrt(error) * caught.length_mm.astype(float),
        )
        self._measured(visit, np.full(len(caught), brood_year), _is_clipped(stock, caught), lengths, weights)
        found = [
            *mean_size("fry_weight_g", weights, fry.weight_g, fry.count, survey.cv),
            *mean_size("fry_length_mm", lengths, fry.length_mm, fry.count, survey.cv / 3),
            *spread_of_sizes("fry_weight_cv", weights, fry.weight_g, fry.count),
        ]
        self._enter(visit, found, brood_year, day)

    def _tag(self, visit: _Visit, fish: Cohort, among: NDArray, *sizes: NDArray | None) -> None:
        tags, rows = release(visit.survey, fish, among, visit.rng)
        measured = [
            np.full(len(rows), np.nan) if each is None else each[rows].astype(float) for each in sizes
        ]
        ends = visit.label[-1] + years_to_finish(visit.survey)
        self.releases.append(tags | {"label": visit.label, "ends": ends, "sizes": measured})

    def _follow(self, fish: Any, year: int) -> None:
        if at_large := [tags for tags in self.releases if tags["ends"] >= year]:
            note_passages(at_large, fish)

    def _enter(self, visit: _Visit, found: Iterable[Finding], brood_year: int | None, day: int = 0) -> None:
        self.findings += [(*visit.label, day_name(day) if day else "", brood_year, *each) for each in found]

    def _measured(self, visit: _Visit, *columns: NDArray) -> None:
        self.fish += [(*visit.label, *row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def _visits(stock: Population, *kinds: str, stage: str = "") -> Iterator[_Visit]:
    """This year's replicates of the surveys of some kinds. Each survey has a random stream of its own."""
    for name, survey in stock.scenario.surveys.items():
        if (
            survey.kind in kinds
            and stage in ("", survey.stage)
            and survey.is_made_in(stock.year, stock.scenario.first_year)
        ):
            for number in range(survey.repeats):
                yield _Visit(survey, (name, number, stock.year), stock.streams[f"survey {name}"])


def _at_gates(
    visits: Iterable[_Visit], fish: Cohort, kinds: dict[str, NDArray], days: NDArray
) -> Iterator[tuple[_Visit, list[Finding]]]:
    """Each count of the fish of some kinds that pass a trap or a fence. The truth has those that it misses, too."""
    for visit in visits:
        if not visit.label[1]:
            passes = visit.survey.is_open_on(days)
            passing = {name: fish.fish_in(which & passes) for name, which in kinds.items()}
            every = {name: fish.fish_in(which) for name, which in kinds.items()}
        yield (
            visit,
            [
                found._replace(truth=every[found.quantity])
                for found in counts(visit.survey, passing, visit.rng)
            ],
        )


def _is_clipped(stock: Population, fry: Fry) -> NDArray:
    return stock.registry.families.origin[stock.registry.rows(fry.family)] == _CLIPPED
